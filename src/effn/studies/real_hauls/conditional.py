"""The trial of `effn alk --conditional`, against entering the otoliths or the hauls.

A bin's number of otoliths varies between surveys, and whoever enters its size knows that number.
So the truth is taken among the surveys that gave the bin as many otoliths as this one did. Only
surveys in which two of them share a haul count, since all three methods agree on the rest.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from effn.age_length.conditional.fit import estimates
from effn.age_length.conditional.result import METHOD
from effn.hauls import Sample
from effn.methods.method import chosen_names
from effn.simulation.resurvey import draw_hauls
from effn.studies.definition import Settings
from effn.studies.real_hauls.populations import Populations, Trial, sizes

_METHODS = (METHOD, "otoliths", "hauls")
# With fewer hauls in a bin, its number of otoliths tells which of them were drawn.
LEAST_HAULS = 10
# A truth from fewer surveys is mostly Monte Carlo error.
LEAST_SURVEYS = 50
_LEVEL = 0.9


@dataclass(frozen=True)
class Bin:
    """A population's otoliths of one length, as haul × age."""

    counts: np.ndarray

    def errors(self, drawn: np.ndarray) -> pd.Series:
        """Σ (o − P)² / Σ P(1 − P) of each survey in which otoliths share a haul, by otoliths."""
        truth = self.counts.sum(axis=0) / self.counts.sum()
        found = drawn @ self.counts
        found = found[drawn @ (self.counts.sum(axis=1) > 1) > 0]
        aged = found.sum(axis=1)
        errors = ((found / aged[:, None] - truth) ** 2).sum(axis=1) / (truth @ (1 - truth))
        return pd.Series(errors, aged.astype(int))

    def true_sizes(self, drawn: np.ndarray) -> pd.Series:
        errors = self.errors(drawn).groupby(level=0).agg(["mean", "size"])
        return 1 / errors["mean"][errors["size"] >= LEAST_SURVEYS]


Truths = dict[tuple[Sample, int], dict[float, tuple[Bin, pd.Series]]]


def _bins(year: Sample, otoliths: pd.DataFrame) -> dict[float, Bin]:
    bins = {}
    for length, fish in otoliths.groupby("length"):
        ages, seen = pd.factorize(fish["age"])
        if len(seen) > 1 and fish["row"].nunique() >= LEAST_HAULS:
            bins[length] = Bin(np.zeros((year.hauls, len(seen))))
            np.add.at(bins[length].counts, (fish["row"], ages), fish["count"])
    return bins


def _times_drawn(year: Sample, drawn: np.ndarray) -> np.ndarray:
    return np.array([np.bincount(picks, minlength=year.hauls) for picks in drawn], float)


def _truths(populations: Populations, years: list[Sample], settings: Settings) -> Truths:
    truths: Truths = {}
    for place, year in enumerate(years):
        bins = _bins(year, populations.otoliths[year])
        for size in set(sizes(year, *settings["hauls"])):
            rng = np.random.default_rng([settings["seed"], place, size])
            drawn = _times_drawn(year, draw_hauls(year, size, settings["surveys"], rng))
            truths[year, size] = {at: (one, one.true_sizes(drawn)) for at, one in bins.items()}
    return truths


def _survey(
    populations: Populations,
    years: list[Sample],
    truths: Truths,
    drawn: list[np.ndarray],
    settings: Settings,
    seed: int,
) -> pd.DataFrame:
    otoliths, rows = populations.drawn_ages(years, drawn), []
    if len(otoliths):
        places = {year.year: place for place, year in enumerate(years)}
        cells, robust = estimates(otoliths.assign(year=otoliths["year"].map(places)), _LEVEL)
        for cell in np.flatnonzero(cells.aged > cells.hauls):
            year, picks, aged = years[cells.year[cell]], drawn[cells.year[cell]], cells.aged[cell]
            one, true_sizes = truths[year, len(picks)].get(cells.length[cell], (None, ()))
            if one is None or aged not in true_sizes:
                continue
            error = one.errors(_times_drawn(year, picks[None])).item()
            found = robust[:, cell], (aged, np.nan, np.nan), (cells.hauls[cell], np.nan, np.nan)
            for method, values in zip(_METHODS, found, strict=True):
                rows.append((year.year, "bin", method, *values, true_sizes[aged], error, aged))
    columns = ["year", "target", "method", "estimate", "lower", "upper", "truth", "squared_error"]
    scored = pd.DataFrame(rows, columns=[*columns, "aged"]).assign(flagged=False)
    scored = scored[scored["method"].isin(_methods(settings))]
    # No method gives more than the otoliths, but a small population's truth often is, by chance.
    capped = scored.assign(target="capped bin", truth=scored[["truth", "aged"]].min(axis=1))
    return pd.concat([scored, capped], ignore_index=True).drop(columns="aged")


def _methods(settings: Settings) -> tuple[str, ...]:
    return chosen_names(settings["methods"], _METHODS)


TRIAL = Trial(check=_methods, truths=_truths, survey=_survey, needs_ages=True)
