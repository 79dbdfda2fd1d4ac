"""The quantities whose failure is studied."""
