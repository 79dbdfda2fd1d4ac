"""The records that a run or a sweep ends in."""
