"""Sections and their meshes."""
