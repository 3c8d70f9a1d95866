"""Simulation studies that anyone can rerun with one command."""
