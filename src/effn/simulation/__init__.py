"""Simulated fisheries whose true effective sample size is known."""

from effn.simulation.candy import Simulation, simulate

__all__ = ["Simulation", "simulate"]
