"""The boundaries between layers, when they are random, and the mesh that moves with them."""
