"""The Dirichlet-multinomial in full, sampled by NUTS."""
