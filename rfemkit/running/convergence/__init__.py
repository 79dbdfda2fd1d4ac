"""The correction of any method for the error of the mesh, one failure mode at a time."""
