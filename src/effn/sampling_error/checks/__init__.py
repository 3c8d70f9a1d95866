"""Checks of a fitted model against its data, and what follows for the next survey."""
