"""A study's inputs: its parts, properties and parameters, and the files that hold them."""
