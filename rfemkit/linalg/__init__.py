"""Compiled kernels: the SIMD vector type, and the sparse Cholesky solver."""
