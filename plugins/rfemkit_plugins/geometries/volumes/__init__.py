"""Meshes of volumes: their cells, their supports, and which way is up."""
