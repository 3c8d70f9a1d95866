"""PyMC models, and the one module that samples them."""
