"""Multipliers for sample sizes, from an assessment's fit to its compositions."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from effn.errors import InputError
from effn.hauls import grouped, label_order
from effn.methods.method import chosen_names
from effn.methods.options import checked_level, checked_seed
from effn.notes import Notes, caution, info, noted
from effn.reading.fits.composition import Composition, Fit
from effn.reading.fits.opening import narrowed, read_fit
from effn.reading.table import TableSource
from effn.results.result import Result
from effn.results.rows import noted_rows, tabulated
from effn.reweighting import multipliers
from effn.reweighting.adjustments import adjustment_block
from effn.streams import stream
from effn.text import listing

if TYPE_CHECKING:
    from matplotlib.axes import Axes

METHODS = ("francis", "mi", "slof")
_COLUMNS = ["kind", "fleet", "method", "multiplier", "lower", "upper", "note"]
_RESTORES = info("restores", "above 1, which here only undoes part of the current adjustment")
_ABOVE_ONE = caution("above-one", "above 1: not normally applied beyond the input sample size")
_KEPT_APART = info("kept-apart", "records of one year are kept apart, whereas r4ss pools them")
_SELF_WEIGHTED = caution(
    "self-weighted", "relative to the model's own Dirichlet-multinomial weight: do not apply both"
)
_IN_EFFECT = info("in-effect", "Each multiplier applies to the sample sizes in effect in this fit.")

_Fleets = dict[tuple[str, str], list[Composition]]


class ReweightResult(Result):
    """A multiplier for each kind of data, fleet and method.

    `details["means"]` holds each composition's observed and expected mean, and
    `details["fleets"]` each fleet's number of compositions and current adjustment.
    """

    kind = "reweight"
    table_file = "multipliers.csv"
    _report = "effn.reweighting.report:reweight_report"

    def summary(self) -> pd.DataFrame:
        rows = []
        counts = self.details["fleets"].set_index(["kind", "fleet"])["compositions"]
        for (kind, fleet), group in self.table.groupby(["kind", "fleet"], sort=False):
            row = {"kind": kind, "fleet": str(fleet), "compositions": str(counts[kind, fleet])}
            for found in group.itertuples():
                row[found.method] = _shown(found.multiplier)
                if found.method == "francis":
                    bounds = f"{_shown(found.lower)} to {_shown(found.upper)}"
                    name = f"{100 * self.settings['level']:g}% interval"
                    row[name] = "-" if math.isnan(found.lower) else bounds
            rows.append(row)
        return pd.DataFrame(rows)

    def adjustments(self, method: str | None = None) -> str:
        """Lines to paste into the model, from this method or else the first one computed.

        Each value is the current adjustment times the multiplier, held at 1.
        """
        computed = list(self.settings["method"])
        method = computed[0] if method is None else method
        if method not in computed:
            raise InputError(f"No {method!r} multipliers here. Choose from {listing(computed)}.")
        chosen = self.table[self.table["method"] == method]
        fleets = self.details["fleets"].merge(chosen, on=["kind", "fleet"])
        return adjustment_block(fleets, self.settings["program"], method, self.settings["source"])

    def plot(
        self, ax: Axes | None = None, *, kind: str | None = None, fleet: str | int | None = None
    ) -> Axes:
        """Draw the Francis plot of one fleet; by default the first."""
        from effn.reweighting.plots import francis

        return francis(self, ax, kind=kind, fleet=fleet)

    def _remarks(self) -> list[str]:
        """The notes on rows, each stated once with the rows it applies to, then the others."""
        rows, lines = noted_rows(self).itertuples(), []
        for note, own in grouped((note, row) for row in rows for note in row.note).items():
            fleets = grouped((row.method, f"{row.kind} {row.fleet}") for row in own)
            where = "; ".join(f"{name} for {', '.join(names)}" for name, names in fleets.items())
            lines.append(f"{note[0].upper()}{note[1:]} ({where}).")
        return [*lines, *self.notes]


def reweight(
    fit: TableSource,
    method: str | Iterable[str] = METHODS,
    *,
    kind: str | None = None,
    fleet: str | int | None = None,
    sheet: str | None = None,
    level: float = 0.95,
    seed: int = 0,
) -> ReweightResult:
    """By how much the fit of an assessment says each fleet's sample sizes should be multiplied.

    Parameters
    ----------
    fit
        Stock Synthesis's CompReport.sso, a Casal2 log, or a table or DataFrame with columns year,
        length or age, observed, expected and n, and optionally fleet, sex, season and partition.
    method
        "francis" is TA1.8 of Francis (2011), 1/var(z) of the standardised residuals of mean
        class. "mi" is the harmonic mean of Σ E(1 − E)/Σ (O − E)² over mean N (McAllister and
        Ianelli 1997). "slof" is 1/Φ̂ from equation 11 of Candy (2008).
    kind, fleet
        Keep only "length" or "age", or one fleet. `kind` also says what a table's `bin` or
        `class` column holds.
    level, seed
        Probability and seed of the resampled Francis interval.

    Examples
    --------
    >>> fit = pd.DataFrame({
    ...     "year": [2001, 2001, 2002, 2002, 2003, 2003], "age": [1, 2] * 3, "n": 100,
    ...     "observed": [0.4, 0.6, 0.5, 0.5, 0.6, 0.4], "expected": 0.5})
    >>> round(float(reweight(fit, "francis").table["multiplier"][0]), 3)
    0.25
    """
    methods = chosen_names(method, METHODS)
    level, seed = checked_level(level), checked_seed(seed)
    if kind not in (None, "length", "age"):
        raise InputError(f"--kind must be length or age; got {kind!r}.")
    read = read_fit(fit, kind=kind, sheet=sheet)
    fleets = _by_fleet(read, kind, fleet)
    rows = [
        (*key, name, *_estimate(name, parts, read.program, level, stream(seed, *key)))
        for key, parts in fleets.items()
        for name in methods
    ]
    tables = [pd.DataFrame(rows, columns=_COLUMNS), _fleet_table(fleets, read), _means(fleets)]
    if all(name.isascii() and name.isdigit() and name == str(int(name)) for _, name in fleets):
        tables = [table.astype({"fleet": int}) for table in tables]
    return ReweightResult(
        **tabulated(tables[0]),
        details={"fleets": tables[1], "means": tables[2]},
        notes=(_IN_EFFECT(), *read.notes),
        settings={
            "source": read.source,
            "program": read.program,
            "method": list(methods),
            "level": level,
            "seed": seed,
        },
    )


def _by_fleet(fit: Fit, kind: str | None, fleet: str | int | None) -> _Fleets:
    parts = narrowed(fit.compositions, "kind", kind, fit.source, required=False)
    parts = narrowed(parts, "fleet", fleet, fit.source, required=False)
    parts = sorted(
        parts, key=lambda p: (p.kind == "age", label_order(p.fleet), label_order(p.year), p.series)
    )
    return grouped(((part.kind, part.fleet), part) for part in parts)


def _estimate(
    method: str, parts: list[Composition], program: str, level: float, seeds: np.random.SeedSequence
) -> tuple[float, float, float, Notes]:
    if method == "francis":
        found = multipliers.francis(parts, level, np.random.default_rng(seeds))
    elif method == "mi":
        found = multipliers.mcallister_ianelli(parts)
    else:
        found = multipliers.slof(parts, padded=program == "ss3")
    above = _RESTORES if found.value * _current(parts) <= 1 else _ABOVE_ONE
    shared_years = len({(p.year, p.sex_labels) for p in parts}) < len(parts)
    notes = noted(
        *found.notes,
        above.when(found.value > 1),
        _KEPT_APART.when(method == "francis" and shared_years),
        _SELF_WEIGHTED.when(any(part.self_weighted for part in parts)),
    )
    return found.value, found.lower, found.upper, notes


def _current(parts: list[Composition]) -> float:
    """The fleet's adjustment. A minimum sample size can only raise a record's ratio above it."""
    ratios = np.array([part.adjustment for part in parts])
    # The median of the ratios at the lowest level evens out the rounding in the file.
    lowest = ratios[ratios <= ratios.min() * (1 + 1e-4)]
    return float(np.median(lowest)) if len(lowest) else math.nan


def _fleet_table(fleets: _Fleets, fit: Fit) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "kind": kind,
            "fleet": fleet,
            "compositions": len(parts),
            "current": _current(parts),
            "self_weighted": any(part.self_weighted for part in parts),
            "conditional": kind == "age" and fleet in fit.conditional,
        }
        for (kind, fleet), parts in fleets.items()
    )


def _means(fleets: _Fleets) -> pd.DataFrame:
    rows = []
    for key, parts in fleets.items():
        varies = [len(set(values)) > 1 for values in zip(*(p.series for p in parts), strict=True)]
        for part in parts:
            sexes = " and ".join(part.sex_labels) or "unsexed"
            names = (f"season {part.season}", part.partition, sexes)
            series = ", ".join(name for name, shown in zip(names, varies, strict=True) if shown)
            rows.append((*key, series, part.year, part.size, *multipliers.mean_fit(part)))
    columns = ["kind", "fleet", "series", "year", "n", "observed", "expected", "standard_error"]
    return pd.DataFrame(rows, columns=columns)


def _shown(value: Any) -> str:
    return "-" if math.isnan(value) else f"{value:,.0f}" if value >= 99.95 else f"{value:#.3g}"
