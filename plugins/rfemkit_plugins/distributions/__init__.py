"""Point distributions of properties."""
