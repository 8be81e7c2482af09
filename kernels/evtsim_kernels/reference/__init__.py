"""Plain NumPy twins of the compiled kernels, written independently of them."""
