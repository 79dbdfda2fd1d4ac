"""The sparse Cholesky solver. It knows no kind of element, and no number of dimensions."""
