"""Meshes: their geometry, their element sizes and their refinement."""
