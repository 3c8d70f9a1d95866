"""Input files for Stock Synthesis, Casal2 and CASAL."""
