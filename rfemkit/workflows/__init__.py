"""Whole jobs: a run, a dry run, a sweep, a design, resuming and replay."""
