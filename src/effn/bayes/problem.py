"""A model and its data, described without importing PyMC."""

from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    import pymc as pm


@dataclass(frozen=True)
class Problem:
    """What the sampler needs. Only `builder` decides the graph, so compiled code can be reused.

    Attributes
    ----------
    builder
        Name of the function in `effn.bayes.models` that turns `data` into a PyMC model.
    data
        Scalars and vectors, whole or real, that become `pm.Data`.
    free
        Length of each free variable. All are scaled to be near a standard normal.
    outputs
        Length of each deterministic that is kept.
    """

    builder: str
    data: dict[str, np.ndarray]
    free: dict[str, int]
    outputs: dict[str, int]

    def model(self) -> "pm.Model":
        return getattr(import_module("effn.bayes.models"), self.builder)(self.data)
