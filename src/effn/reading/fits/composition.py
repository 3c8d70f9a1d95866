"""An assessment's fit to its compositions, whichever program made it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from effn.notes import Notes


@dataclass(frozen=True, kw_only=True, eq=False)
class Composition:
    """One observed vector and the model's expectation of it.

    Attributes
    ----------
    classes
        Lower edge of each cell's bin; the edges repeat if the vector holds several sexes.
    observed, expected
        Proportions, each summing to 1 over all cells.
    size
        The multinomial sample size in effect in the fit.
    sexes
        Each cell's sex or category; None if the vector is not divided.
    adjustment
        The factor already applied to the input sample size; NaN if the file does not tell.
    self_weighted
        Whether the model lowered `size` itself, by a Dirichlet-multinomial likelihood.
    """

    year: Any
    classes: np.ndarray
    observed: np.ndarray
    expected: np.ndarray
    size: float
    kind: str = "length"
    fleet: str = ""
    sexes: np.ndarray | None = None
    season: str = ""
    partition: str = ""
    adjustment: float = float("nan")
    self_weighted: bool = False

    @property
    def sex_labels(self) -> tuple[str, ...]:
        """The sexes in the vector, in order; one empty label if it is not divided."""
        return ("",) if self.sexes is None else tuple(dict.fromkeys(self.sexes.tolist()))

    @property
    def series(self) -> tuple[str, str, tuple[str, ...]]:
        """What compositions must share to be the same quantity in different years."""
        return self.season, self.partition, self.sex_labels

    def cells_of(self, sex: str) -> np.ndarray:
        return np.ones(len(self.classes), bool) if self.sexes is None else self.sexes == sex

    def merged(self, sex: str, edges: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Observed and expected for one sex in coarser bins, whose ends collect the tails."""
        cells = self.cells_of(sex)
        bins = np.maximum(np.searchsorted(edges, self.classes[cells], side="right") - 1, 0)
        return (
            np.bincount(bins, self.observed[cells], len(edges)),
            np.bincount(bins, self.expected[cells], len(edges)),
        )


@dataclass(frozen=True)
class Fit:
    """The compositions read from one file. `program` is "ss3", "casal2" or "table".

    `conditional` lists the fleets that also have conditional age-at-length data, which is not
    among the compositions.
    """

    source: str
    program: str
    compositions: list[Composition]
    notes: Notes = ()
    conditional: frozenset[str] = frozenset()


def shared_edges(compositions: list[Composition], sex: str) -> np.ndarray:
    """The finest bins into which all the compositions can be merged.

    Tail compression gives each composition its own first and last bin.
    """
    edges = [set(part.classes[part.cells_of(sex)].tolist()) for part in compositions]
    return np.array(sorted(set.intersection(*edges)))
