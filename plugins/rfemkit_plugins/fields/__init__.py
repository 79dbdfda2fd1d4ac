"""Random field generators."""
