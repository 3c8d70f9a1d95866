"""The penalty that keeps q from jumping between neighbouring size classes."""

import numpy as np

from effn.notes import info

# The standard deviation of the change in d(log q)/d(log size) over one unit of log size. It is
# loose: a logistic q that rises from 5% to 95% between 42 and 58 cm adds about 1 to the squares.
FLEXIBILITY = 30
SMOOTHED = info(
    "smooth-q", "q was smoothed lightly over size. If it truly jumps between classes, use --free-q."
)


def q_curvature(sizes: np.ndarray) -> np.ndarray:
    """The matrix D for which ‖D log q‖² approximates ∫ (d²log q/dx²)² dx / FLEXIBILITY².

    With x = log size, the penalty is free of the units of size and of q, and of the class width.
    """
    x = np.log(sizes)
    slopes = np.diff(np.eye(len(x)), axis=0) / np.diff(x)[:, None]
    spans = (x[2:] - x[:-2]) / 2
    return np.diff(slopes, axis=0) / (FLEXIBILITY * np.sqrt(spans)[:, None])
