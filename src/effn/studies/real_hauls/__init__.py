"""Every method on surveys drawn from the user's own hauls, where the true n′ is known."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from effn.errors import InputError
from effn.hauls import Hauls, Sample
from effn.methods.method import Target
from effn.methods.record import obstacle
from effn.simulation import resurvey
from effn.simulation.checks import whole
from effn.studies import fits
from effn.studies.definition import Settings, Study
from effn.studies.scores import log_accuracy, per_group
from effn.text import counted, listing

_OWN = "own"
# The order in which `resurvey` gives its errors and sizes.
_TARGETS = (Target.COMPOSITION, Target.MEAN)
# Errors this small are rounding: every survey of such a year gives the same composition.
_ENDLESS = 1e20


@dataclass(frozen=True)
class Populations:
    """Each group's years that stand as populations, and their true sizes by number of hauls."""

    hauls: Hauls
    series: dict[str, list[Sample]]
    truths: dict[tuple[Sample, int], np.ndarray]


def _sizes(hauls: int | str, year: Sample) -> list[int]:
    """The numbers of hauls that a cell may draw from a year."""
    return [year.hauls] if hauls == _OWN else [int(size) for size in str(hauls).split("/")]


def _check(settings: Settings) -> bool:
    size = r"0*([2-9]|[1-9]\d{1,4})"
    if not re.fullmatch(f"{_OWN}|{size}(/{size})*", str(settings["hauls"])):
        raise InputError(
            "hauls takes whole numbers from 2 to 99,999, a mixture such as 8/20/60, or "
            f"{_OWN} for each year's own number; got {settings['hauls']!r}."
        )
    whole("least_hauls", settings["least_hauls"], 2)
    whole("surveys", settings["surveys"], 100)
    fits.check_methods(settings)
    return True


def _prepare(hauls: Hauls, settings: Settings) -> tuple[Populations, list[str]]:
    least = settings["least_hauls"]
    series: dict[str, list[Sample]] = {}
    truths: dict[tuple[Sample, int], np.ndarray] = {}
    left_out = []
    for place, year in enumerate(hauls.samples):
        label, found = hauls.group_label(year.group), {}
        if year.hauls >= least and not obstacle(year):
            for size in {size for cell in settings["hauls"] for size in _sizes(cell, year)}:
                # A stream for each year and size, so that a cell keeps its truth in any grid.
                rng = np.random.default_rng([settings["seed"], place, size])
                values, surveys = hauls.class_values, settings["surveys"]
                found[year, size] = resurvey.true_sizes(year, size, values, surveys, rng)
        if found and all(sizes[0] < _ENDLESS for sizes in found.values()):
            series.setdefault(label, []).append(year)
            truths |= found
        else:
            left_out.append(f"{year.year} ({label})" if label else year.year)
    if not series:
        most = max(year.hauls for year in hauls.samples)
        raise InputError(
            f"A year stands as a population only if it has {least} or more hauls, and they differ. "
            f"None does: the largest has {most}. --set least_hauls=N lowers the limit, but a small "
            "population hides the rare hauls that make real surveys hard."
        )
    notes = [f"{counted(len(hauls.samples) - len(left_out), 'year')} stood as populations."]
    if left_out:
        notes.append(f"Left out, for want of {least} hauls that differ: {listing(left_out, 30)}.")
    return Populations(hauls, series, truths), notes


def _run(settings: Settings, seed: int) -> pd.DataFrame:
    populations: Populations = settings["data"]
    rng = np.random.default_rng(seed)
    frames = [_survey(populations, group, settings, rng, seed) for group in populations.series]
    return pd.concat(frames, ignore_index=True)


def _survey(
    populations: Populations, group: str, settings: Settings, rng: np.random.Generator, seed: int
) -> pd.DataFrame:
    """One survey from each of a group's years, with every method beside its own truth."""
    years, values = populations.series[group], populations.hauls.class_values
    drawn, known = [], []
    # Years take a mixture's sizes in turn, in a random order and from a random start.
    turns = rng.permutation(len(years)) + rng.integers(2**30)
    for year, turn in zip(years, turns, strict=True):
        choices = _sizes(settings["hauls"], year)
        size = choices[turn % len(choices)]
        picks = resurvey.draw_hauls(year, size, 1, rng)
        drawn.append(picks[0])
        errors = resurvey.squared_errors(year, picks, values)[:, 0]
        for target, truth, error in zip(
            _TARGETS, populations.truths[year, size], errors, strict=True
        ):
            known.append((year.year, target.value, size, truth, error))
    rows = fits.estimates(resurvey.as_hauls(populations.hauls, years, drawn), None, settings, seed)
    rows = rows.drop(columns=["truth", "disagrees"]).assign(
        group=group, target=[fits.estimator(name).target.value for name in rows["method"]]
    )
    columns = ["year", "target", "drawn", "truth", "squared_error"]
    rows = rows.merge(pd.DataFrame(known, columns=columns), on=["year", "target"])
    return rows.sort_values("target", kind="stable")


def _scores(rows: pd.DataFrame) -> dict[str, Any]:
    return {**log_accuracy(rows), "flagged": int(rows["flagged"].sum())}


def _summarise(rows: pd.DataFrame, options: Settings) -> dict[str, pd.DataFrame]:
    tables = {"summary": per_group(rows, ["hauls", "target", "method"], _scores)}
    if rows["group"].nunique() > 1:
        tables["by_group"] = per_group(rows, ["group", "hauls", "target", "method"], _scores)
    return tables


def _verdict(table: pd.DataFrame) -> list[str]:
    sentences = []
    for target, rows in table.dropna(subset="rms_log_error").groupby("target", sort=False):
        best = rows.loc[rows.groupby("hauls", sort=False)["rms_log_error"].idxmin()]
        winners = [
            f"{method} (hauls: {listing(cells['hauls'])})"
            for method, cells in best.groupby("method", sort=False)
        ]
        sentences.append(f"For the {target}, the least error is that of {'; '.join(winners)}.")
    return sentences


STUDY = Study(
    question="Which method suits my survey? Its years stand as populations with a known n′.",
    grid={"hauls": [10, 30, 100, "8/20/60"]},
    options={"methods": [fits.ALL], "least_hauls": 60, "surveys": 10_000, **fits.SHORT_CHAINS},
    replicates=10,
    check=_check,
    prepare=_prepare,
    run=_run,
    summarise=_summarise,
    verdict=_verdict,
    draw="effn.studies.score_plot:draw_scores",
    shown=[
        *("hauls", "target", "method", "fits", "failed", "ratio", "rms_log_error"),
        *("coverage", "coverage_mcse", "upper_to_lower"),
    ],
)
