"""n″: what a composition is worth once year-level process error is added to sampling error."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from effn.errors import InputError
from effn.hauls import Hauls, Sample
from effn.methods import options
from effn.methods.record import NO_FISH
from effn.process.checks import process_checks, process_fit
from effn.process.log_linear import default_trend_note, trend_obstacle
from effn.process.methods import Findings, Series, bayes_findings, slof_findings
from effn.progress import progress_bar
from effn.results import display
from effn.results.result import Result
from effn.sampler.settings import Prior, Sampling
from effn.sampling_error import cautions as row_notes
from effn.sampling_error.fitted import group_fits
from effn.text import join_notes, listing

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from effn.reading.expected import Expected
    from effn.reading.table import TableSource

METHODS = ("bayes", "slof")
_SAMPLING_METHODS = ("pml", "mle", "glm", "dunn", "design")
_VALUES = (
    *("n_eff", "n_total", "n_total_lower", "n_total_upper"),
    *("n_process", "n_process_lower", "n_process_upper", "dispersion"),
)
_NO_EXPECTED = (
    "No expected proportions were given, so real changes in the stock are being counted as "
    "process error, which lowers n″. Give the assessment's predictions with --expected."
)
_NO_EXPECTED_ROW = "no expected proportions: real changes in the stock count as process error"
_UNWEIGHTED_MEAN = (
    "bayes compares the expected proportions with the average haul, not with the weighted "
    "composition. Without class effects, any lasting difference between those two counts as "
    "process error; slof is free of this."
)


class ProcessErrorResult(Result):
    """The result of `effn.process_error`."""

    kind = "process-error"

    def summary(self) -> pd.DataFrame:
        def cells(row: dict[str, Any]) -> dict[str, str]:
            method = row["method"]
            sizes = {
                f"{method} n′": display.rounded(row["n_eff"]),
                f"{method} n″": display.with_interval(row, "n_total"),
            }
            if method == "bayes":
                return {**sizes, "n_process": display.with_interval(row, "n_process")}
            return {**sizes, "dispersion": f"{row['dispersion']:.2f}".replace("nan", "-")}

        return display.side_by_side(self._shown(), self.hauls.by if self.hauls else (), cells)

    def plot(self, ax: Axes | None = None) -> Axes:
        from effn import plots

        return plots.n_total(self, ax=ax)

    def report(self) -> str:
        from effn.process.report import render

        return render(self)

    def _shown(self) -> pd.DataFrame:
        """The table without the note that every row has, which is said once in full."""
        notes = [
            join_notes(*(part for part in note.split("; ") if part != _NO_EXPECTED_ROW))
            for note in self.table["note"]
        ]
        return self.table.assign(note=notes)

    def _remarks(self) -> list[str]:
        level = f"{100 * self.settings['level']:g}%"
        key = f"n′ allows for sampling error, n″ for process error too; intervals are {level}."
        return [key, *row_notes.footnote_lines(self._shown()), *super()._remarks()]


def process_error(
    hauls: Hauls,
    method: str | Iterable[str] = METHODS,
    *,
    expected: TableSource | None = None,
    trend: bool | None = None,
    class_effects: bool | None = None,
    level: float = 0.9,
    seed: int = 0,
    prior: Prior | None = None,
    sampling: Sampling | None = None,
    progress: bool = False,
    sampling_method: str = "pml",
    count_empty_classes: bool = False,
    fleet: str | int | None = None,
    season: str | int | None = None,
    partition: str | int | None = None,
    sex: str | None = None,
) -> ProcessErrorResult:
    """Estimate n″, the effective sample size with both sampling and process error.

    `bayes` lets each year's true composition be Dirichlet(τ μ) about the prediction μ, which gives
    1/n″ = 1/(1 + τ) + τ/((1 + τ) n′). `slof` is n′/Φ̂ from Candy (2008), equation 11.

    Parameters
    ----------
    hauls, level, seed, prior, sampling, progress
        As for `effn.estimate`.
    method
        "bayes", "slof" or both.
    expected
        The assessment's predictions: a long table of year, class and expected, a Stock Synthesis
        CompReport.sso, or Casal2 output. Without them, real changes count as process error.
    trend
        Remove Candy's four year-by-class terms first. By default, with five or more years.
    class_effects
        Remove misfit that is the same in every year; on by default. Off needs `expected`.
    sampling_method
        The n′ that `slof` scales: pml, mle, glm, dunn or design.
    count_empty_classes
        Count classes with no fish in `slof`'s degrees of freedom, as the paper does.
    fleet, season, partition, sex
        Which fit to take from an assessment's report.

    Examples
    --------
    >>> import effn
    >>> fishery = effn.simulate(model=2, years=6, hauls=30)
    >>> table = effn.process_error(fishery.hauls, "slof").table
    >>> bool((table.n_total < table.n_eff).all())
    True
    """
    hauls, methods = options.checked_hauls(hauls), options.chosen_methods(method, METHODS)
    level, seed = options.checked_level(level), options.checked_seed(seed)
    prior, sampling = options.checked_settings(prior, sampling)
    if sampling_method not in _SAMPLING_METHODS:
        raise InputError(
            f"slof can scale {listing(_SAMPLING_METHODS)}; got sampling method {sampling_method!r}."
        )
    class_effects = class_effects is None or bool(class_effects)
    choice = {"fleet": fleet, "season": season, "partition": partition, "sex": sex}
    given = _expected(hauls, expected, choice, class_effects)
    series = [_series(hauls, group, given, trend, class_effects) for group in hauls.groups]
    usable = [one for one in series if not one.obstacle]
    if not usable:
        raise InputError(f"Cannot estimate process error: {series[0].obstacle}.")
    settings: dict[str, Any] = {
        "method": list(methods),
        "expected": given.name if given else None,
        "trend": any(one.trend for one in usable),
        "class_effects": class_effects,
        "sampling_method": sampling_method,
        "count_empty_classes": bool(count_empty_classes),
        "level": level,
        "seed": seed,
        **{option: str(value) for option, value in choice.items() if value is not None},
    }
    found: dict[str, Findings] = {}
    with progress_bar(sum(len(one.samples) for one in usable), progress) as bar:
        for name in methods:
            if name == "slof":
                found[name] = slof_findings(usable, sampling_method, count_empty_classes, level)
            else:
                found[name] = bayes_findings(usable, prior, sampling, level, seed, bar)
                settings |= {
                    "prior": options.recorded(prior),
                    "sampling": options.recorded(sampling),
                }
    notes = list(given.notes) if given else [_NO_EXPECTED]
    if hauls.weighted and not class_effects and "bayes" in methods:
        notes.append(_UNWEIGHTED_MEAN)
    result = ProcessErrorResult(
        table=_table(hauls, series, found, "" if given else _NO_EXPECTED_ROW),
        details=_details(found.values()),
        hauls=hauls,
        settings=settings,
        notes=tuple(notes),
        **(found["bayes"].draws if "bayes" in found else {}),
    )
    return replace(result, table=_with_misfit_notes(result))


def _expected(
    hauls: Hauls, source: TableSource | None, choice: dict[str, Any], class_effects: bool
) -> Expected | None:
    if source is None:
        needing = [f"--{option}" for option, value in choice.items() if value is not None]
        if needing := needing + ["--no-class-effects"] * (not class_effects):
            raise InputError(f"{needing[0]} needs the assessment's predictions: add --expected.")
        return None
    from effn.reading.expected import read_expected

    given = read_expected(source, hauls, choice)
    for sample, proportions in given.proportions.items():
        if (impossible := sample.occupied & (proportions == 0)).any():
            raise InputError(
                f"{given.name} expects no fish of {hauls.kind} "
                f"{listing(hauls.classes[impossible].tolist())} in {sample.year}, but some were "
                "measured. Give more decimals, or merge the sparse classes in both files."
            )
    return given


def _series(
    hauls: Hauls,
    group: tuple[Any, ...],
    given: Expected | None,
    trend: bool | None,
    class_effects: bool,
) -> Series:
    """One group's years with fish, and what can be fitted to them."""
    samples = [sample for sample in hauls.samples_of(group) if sample.hauls]
    observed = np.array([s.composition for s in samples]).reshape(-1, len(hauls.classes))
    seen, years = observed.any(axis=0), [sample.year for sample in samples]
    occupied = None if hauls.class_values is None else hauls.class_values[seen]
    obstacle = note = ""
    if len(samples) < 1 + class_effects:
        obstacle = "it takes two or more years, or expected proportions and --no-class-effects"
    elif seen.sum() < 2:
        obstacle = "all fish are in one class"
    elif trend and (reason := trend_obstacle(years, occupied)):
        obstacle = f"{reason}, so use --no-trend"
    elif trend is None:
        note = default_trend_note(years, occupied)
    if given:
        expected = np.array([given.proportions[sample] for sample in samples])
    else:
        expected = np.tile(observed.sum(axis=0) / max(len(samples), 1), (len(samples), 1))
    return Series(hauls, group, samples, observed, expected, trend, class_effects, obstacle, note)


def _table(
    hauls: Hauls, series: list[Series], found: dict[str, Findings], caveat: str
) -> pd.DataFrame:
    def row(one: Series, sample: Sample, method: str) -> dict[str, Any]:
        values = found[method].rows.get(sample)
        if values is None:
            values = {"note": one.obstacle if sample.hauls else NO_FISH}
        elif "n_total" in values:
            values = {**values, "note": join_notes(values["note"], caveat)}
        return {
            **hauls.labels(sample),
            "method": method,
            **dict.fromkeys(_VALUES, np.nan),
            **values,
        }

    return pd.DataFrame(
        row(one, sample, method)
        for one in series
        for sample in hauls.samples_of(one.group)
        for method in found
    )


def _with_misfit_notes(result: Result) -> pd.DataFrame:
    """The table, with a warning wherever the fit's own residuals contradict its n″."""
    table = result.table.copy()
    for group in group_fits(result):
        in_group = (table[list(group.hauls.by)] == list(group.group)).all(axis=1)
        for method in group.process_methods:
            fit = process_fit(result, group, method)
            if fit and (checks := process_checks(fit)).misfit_fails:
                factor, side = max((checks.excess, "high"), (1 / checks.excess, "low"))
                note = f"the residuals suggest that n″ is {_times(factor)} too {side}"
                rows = in_group & (table["method"] == method) & table["n_total"].notna()
                table.loc[rows, "note"] = [join_notes(old, note) for old in table.loc[rows, "note"]]
    return table


def _times(factor: float) -> str:
    return f"about {factor:.1f} times" if factor < 10 else "over 10 times"


def _details(findings: Iterable[Findings]) -> dict[str, pd.DataFrame]:
    parts: dict[str, list[pd.DataFrame]] = {}
    for one in findings:
        for name, frame in one.details:
            parts.setdefault(name, []).append(frame)
    return {name: pd.concat(frames, ignore_index=True) for name, frames in parts.items()}
