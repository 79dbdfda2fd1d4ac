"""The first-order methods."""
