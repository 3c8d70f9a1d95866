"""Lengths in millimetres against lengths in centimetres, and bins as `--bins` takes them."""

import numpy as np

from effn.errors import InputError

_MILLIMETRES = {"mm": 1.0, "cm": 10.0}
# What a length in the data is multiplied by to give the model's, and what that says of both.
SCALES = {
    1.0: "",
    0.1: "the data in mm and the model in cm",
    10.0: "the data in cm and the model in mm",
}


def scale_between(units: str, model_units: str) -> float:
    for name in (units, model_units):
        if name not in _MILLIMETRES:
            raise InputError(f"Units of length must be mm or cm; got {name!r}.")
    return _MILLIMETRES[units] / _MILLIMETRES[model_units]


def scaled(edges: np.ndarray, scale: float) -> np.ndarray:
    """Edges in other units, rounded so that equal edges compare equal."""
    return np.round(np.asarray(edges, dtype=float) * scale, 9)


def likeliest_scale(classes: np.ndarray, model_edges: np.ndarray) -> float:
    """The scale that brings the largest class nearest to the model's last edge."""
    ratio = max(model_edges[-1], 1e-9) / max(classes[-1], 1e-9)
    return min(SCALES, key=lambda scale: abs(np.log(scale / ratio)))


def bins_option(edges: np.ndarray) -> str:
    """'--bins 12:62:2', or the edges one by one if they are uneven."""
    steps = np.unique(scaled(np.diff(edges), 1))
    if len(edges) > 2 and len(steps) == 1:
        return f"--bins {edges[0]:g}:{edges[-1]:g}:{steps[0]:g}"
    return "--bins " + ",".join(f"{edge:g}" for edge in edges)
