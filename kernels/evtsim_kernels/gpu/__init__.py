"""JAX kernels, for a GPU or any other device that JAX has."""
