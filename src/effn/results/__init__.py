"""Public functions and their results."""
