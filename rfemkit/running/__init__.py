"""Running a study on workers, which ends in a plain record of findings."""
