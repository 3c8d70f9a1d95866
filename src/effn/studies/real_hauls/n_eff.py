"""The trial of `effn estimate`: the n′ of the composition, and of the mean."""

import numpy as np
import pandas as pd

from effn.hauls import Sample
from effn.methods.method import Target
from effn.simulation import resurvey
from effn.studies import fits
from effn.studies.definition import Settings
from effn.studies.real_hauls.populations import (
    Populations,
    Trial,
    checked_truth,
    truth_streams,
)

Truths = dict[tuple[Sample, int], np.ndarray]
# The order in which `resurvey` gives its errors and sizes.
_TARGETS = (Target.COMPOSITION, Target.MEAN)


def _truths(populations: Populations, years: list[Sample], settings: Settings) -> Truths:
    values, truths = populations.hauls.class_values, {}
    for year, size, rng in truth_streams(years, settings):
        truths[year, size] = resurvey.true_sizes(year, size, values, settings["surveys"], rng)
        checked_truth(truths[year, size][0], year, size)
    return truths


def _survey(
    populations: Populations,
    years: list[Sample],
    truths: Truths,
    drawn: list[np.ndarray],
    settings: Settings,
    seed: int,
) -> pd.DataFrame:
    known = []
    for year, picks in zip(years, drawn, strict=True):
        errors = resurvey.squared_errors(year, picks[None], populations.hauls.class_values)[:, 0]
        for target, truth, error in zip(_TARGETS, truths[year, len(picks)], errors, strict=True):
            known.append((year.year, target.value, truth, error))
    rows = fits.estimates(resurvey.as_hauls(populations.hauls, years, drawn), None, settings, seed)
    targets = [fits.estimator(name).target.value for name in rows["method"]]
    rows = rows.drop(columns=["truth", "disagrees"]).assign(target=targets)
    rows = rows.merge(pd.DataFrame(known, columns=["year", "target", "truth", "squared_error"]))
    return rows.sort_values("target", kind="stable")


TRIAL = Trial(check=fits.check_methods, truths=_truths, survey=_survey)
