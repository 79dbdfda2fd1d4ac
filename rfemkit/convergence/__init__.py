"""The discretisation error: measuring it on refined meshes, and correcting for it."""
