"""A result taken apart by group and year, with each year's hauls beside its estimates."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from effn.errors import InputError
from effn.formulas import interval_probabilities
from effn.hauls import Hauls, Sample
from effn.methods.design_based import design
from effn.methods.record import Estimate
from effn.text import listing

if TYPE_CHECKING:
    import xarray as xr

    from effn.results.result import Result

MODEL_METHODS = ("bayes", "mle", "pml")
# Best first: the first of these that a result holds leads its report.
_PREFERENCE = (*MODEL_METHODS, "design", "bootstrap", "glm", "dunn", "mi", "pennington")


@dataclass(frozen=True, eq=False)
class YearFit:
    """One year of one group: n′ by method, its rows of the table, and its posterior draws."""

    sample: Sample
    estimates: Mapping[str, Estimate]
    rows: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    draws: Mapping[str, np.ndarray] = field(default_factory=dict)

    @cached_property
    def design(self) -> Estimate:
        """The design-based n′, which checks the other methods even if it was not asked for."""
        return self.estimates.get("design") or design(self.sample)

    def estimate(self, method: str) -> Estimate:
        return self.design if method == "design" else self.estimates.get(method, Estimate())


@dataclass(frozen=True, eq=False)
class GroupFit:
    """The years of one group. `label` is empty if the data have no groups."""

    hauls: Hauls
    group: tuple[Any, ...]
    years: tuple[YearFit, ...]
    settings: Mapping[str, Any]

    @property
    def level(self) -> float:
        return float(self.settings["level"])

    def random_generator(self) -> np.random.Generator:
        return np.random.default_rng(self.settings["seed"])

    @property
    def label(self) -> str:
        return self.hauls.group_label(self.group)

    @cached_property
    def methods(self) -> list[str]:
        """The methods that gave n′, best first."""
        held = {method for year in self.years for method in year.estimates}
        return [method for method in _PREFERENCE if method in held]

    @property
    def process_methods(self) -> list[str]:
        """The methods that gave n″, best first."""
        return [method for method in ("bayes", "slof") if method in self.years[0].rows]

    @property
    def ordered(self) -> bool:
        """Whether classes have neighbours."""
        return self.hauls.classes.dtype.kind in "iuf"

    @property
    def fish(self) -> int:
        return sum(year.sample.fish for year in self.years)

    def year(self, label: Any = None) -> YearFit:
        """The year with this label; by default the latest that has an estimate."""
        if label is None:
            known = [y for y in self.years if math.isfinite(y.estimate(self.methods[0]).n_eff)]
            compared = [year for year in known if year.sample.hauls > 1]
            return (compared or known or self.years)[-1]
        return self.only([label]).years[0]

    def only(self, years: Any) -> GroupFit:
        """The same group with one year, a list of years or, for None, all of them."""
        return with_years([self], years)[0]


def group_fits(result: Result) -> list[GroupFit]:
    """Every group of a result of `estimate` or `process_error`."""
    if getattr(result, "kind", None) not in ("estimate", "process-error") or result.hauls is None:
        raise InputError(
            "Expected the result of effn.estimate or effn.process_error, "
            f"got {type(result).__name__}."
        )
    hauls = result.hauls
    rows: dict[tuple[Any, ...], dict[str, Any]] = {}
    for row in result.table.to_dict("records"):
        rows.setdefault(tuple(row[name] for name in (*hauls.by, "year")), {})[row["method"]] = row
    fits = []
    for group in hauls.groups:
        draws = _draws_by_year(result.posterior, hauls.group_label(group))
        years = tuple(
            _year_fit(result, sample, rows[*group, sample.year], draws.get(str(sample.year), {}))
            for sample in hauls.samples_of(group)
        )
        fits.append(GroupFit(hauls, group, years, result.settings))
    return fits


def group_fit(result: Result, group: Any = None) -> GroupFit:
    """One group, named by its value, its tuple of values or its label, such as 'sex=1'."""
    fits = group_fits(result)
    if group is None and len(fits) == 1:
        return fits[0]
    values = tuple(group) if isinstance(group, list | tuple) else (group,)
    for fit in fits:
        by_value = len(values) == len(fit.group) and all(map(_same, fit.group, values))
        if by_value or values == (fit.label,):
            return fit
    if not fits[0].label:
        raise InputError("This result has no groups, so leave out group=.")
    problem = "This result has several groups" if group is None else f"There is no group {group!r}"
    raise InputError(f"{problem}. Pass group= one of {listing(repr(f.label) for f in fits)}.")


def with_years(fits: Sequence[GroupFit], years: Any) -> list[GroupFit]:
    """Each group with only these years. A year may be missing from some groups, but not all."""
    if years is None:
        return list(fits)
    labels = list(years) if pd.api.types.is_list_like(years) else [years]
    known = [year.sample.year for fit in fits for year in fit.years]
    for label in labels or ["[]"]:
        if not any(_same(year, label) for year in known):
            choices = listing(dict.fromkeys(known), most=60)
            raise InputError(f"There is no year {label} here. Choose from {choices}.")
    return [
        replace(fit, years=kept)
        for fit in fits
        if (kept := tuple(y for y in fit.years if any(_same(y.sample.year, x) for x in labels)))
    ]


def require_process_error(result: Result) -> None:
    if getattr(result, "kind", None) != "process-error":
        raise InputError(f"Expected the result of effn.process_error, got {type(result).__name__}.")


def _same(held: Any, asked: Any) -> bool:
    return bool(held == asked) or str(held) == str(asked)


def _draws_by_year(posterior: xr.Dataset | None, group: str) -> dict[str, dict[str, np.ndarray]]:
    """Each year's variables with chains joined end to end, leaving out those with no fit."""
    if posterior is None:
        return {}
    if "group" in posterior.dims:
        posterior = posterior.sel(group=group)
    years: dict[str, dict[str, np.ndarray]] = {str(y): {} for y in posterior["year"].values}
    for name, variable in posterior.data_vars.items():
        if "year" not in variable.dims:
            variable = variable.expand_dims(year=len(years))
        arrays = variable.transpose("year", "chain", "draw", ...).values
        for draws, array in zip(years.values(), arrays, strict=True):
            if not np.isnan(array[0, 0]).all():
                draws[str(name)] = array.reshape(-1, *array.shape[2:])
    return years


def _year_fit(
    result: Result, sample: Sample, rows: Mapping[str, Any], draws: Mapping[str, np.ndarray]
) -> YearFit:
    estimates = {}
    for method, row in rows.items():
        note = row["note"] if isinstance(row["note"], str) else ""
        bounds = row.get("n_eff_lower", math.nan), row.get("n_eff_upper", math.nan)
        if result.kind == "process-error" and method == "bayes" and "n_eff" in draws:
            probabilities = interval_probabilities(result.settings["level"])
            bounds = tuple(np.quantile(draws["n_eff"], probabilities))
        # The lack-of-fit GLM takes its n′ from another method.
        source = result.settings["sampling_method"] if method == "slof" else method
        estimates[source] = Estimate(row["n_eff"], *bounds, row.get("omega", math.nan), note)
    return YearFit(sample, estimates, rows, draws)
