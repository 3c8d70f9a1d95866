"""Checks of the Dirichlet-multinomial against the hauls."""
