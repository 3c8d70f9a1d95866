"""The compiler of PyMC models, and the one module that samples them."""
