"""Readers of soundings, drawings, meshes and other programs' input."""
