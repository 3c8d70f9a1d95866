"""n′: what a year's composition is worth, given how its hauls differ."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from effn import formulas
from effn.errors import InputError
from effn.hauls import Hauls, Sample
from effn.methods import options
from effn.methods import registry as classical
from effn.methods.design_based import pennington
from effn.methods.maximum_likelihood import pml
from effn.methods.record import Estimate, answer_without_omega
from effn.methods.regression import mi
from effn.progress import progress_bar
from effn.results import display
from effn.results.result import Result
from effn.sampler.settings import Prior, Sampling
from effn.sampling_error import cautions as row_notes
from effn.text import join_notes

if TYPE_CHECKING:
    import pymc as pm
    from matplotlib.axes import Axes

    from effn.methods.bayes.posterior import Posterior
    from effn.reading.table import TableSource

METHODS = ("bayes", "mle", "pml", "mi", "dunn", "glm", "design", "bootstrap", "pennington")
_ENOUGH_YEARS_FOR_MI = 10
_BORROWED = "this year's hauls say nothing about ω, so it is taken from the other years"


class EstimateResult(Result):
    """The result of `effn.estimate`."""

    kind = "estimate"

    def summary(self) -> pd.DataFrame:
        def cells(row: dict[str, Any]) -> dict[str, str]:
            counts = {name: f"{row[name]:,}" for name in ("hauls", "fish")}
            return {**counts, row["method"]: display.with_interval(row, "n_eff")}

        return display.side_by_side(self.table, self.hauls.by if self.hauls else (), cells)

    def plot(self, ax: Axes | None = None) -> Axes:
        from effn import plots

        return plots.n_eff(self, ax=ax)

    def report(self) -> str:
        from effn.sampling_error.report.whole import render

        return render(self)

    def _remarks(self) -> list[str]:
        level = f"{100 * self.settings['level']:g}%"
        key = f"Effective sample size n′ by method, with {level} intervals where there is one."
        return [key, *row_notes.footnote_lines(self.table), *super()._remarks()]


def estimate(
    hauls: Hauls,
    method: str | Iterable[str] = ("bayes", "pml", "design"),
    *,
    pool: bool = False,
    level: float = 0.9,
    seed: int = 0,
    expected: TableSource | None = None,
    prior: Prior | None = None,
    sampling: Sampling | None = None,
    progress: bool = False,
) -> EstimateResult:
    """Estimate each year's effective sample size n′.

    For hauls of m fish and weight w drawn from a Dirichlet-multinomial with concentration ω,
    1/n′ = Σ w² (m + ω) / ((1 + ω) m), which extends Candy (2008), equation 6, to weights.

    Parameters
    ----------
    hauls
        From `effn.read_hauls`.
    method
        Any of bayes, mle, pml, mi, dunn, glm, design, bootstrap and pennington, or "all".
    pool
        Let `bayes` share information on ω between a group's years.
    level
        Probability of the intervals.
    seed
        The same seed gives the same numbers.
    expected
        For `mi`: a long table of year, class and expected. By default, the mean over years.
    prior, sampling
        Settings for `bayes`.
    progress
        Show a progress bar in a terminal or notebook.

    Examples
    --------
    >>> import effn
    >>> hauls = effn.simulate(years=3, hauls=30).hauls
    >>> effn.estimate(hauls, "mle,design").table.shape
    (6, 10)
    """
    hauls, methods = options.checked_hauls(hauls), options.chosen_methods(method, METHODS)
    level, seed = options.checked_level(level), options.checked_seed(seed)
    prior, sampling = options.checked_settings(prior, sampling)
    if pool and "bayes" not in methods:
        raise InputError("--pool applies only to the bayes method. Add it, or leave out --pool.")
    if expected is not None and "mi" not in methods:
        raise InputError("--expected applies only to the mi method. Add it with --method.")
    centres, source, notes = _mi_centres(hauls, expected)
    settings = {"method": list(methods), "pool": bool(pool), "level": level, "seed": seed}
    settings["expected"] = source
    found: dict[str, Mapping[Sample, Estimate]] = {}
    draws: dict[str, Any] = {}
    with progress_bar(len(hauls.samples) * len(methods), progress) as bar:
        for name in methods:
            bar.describe(f"Fitting {name}")
            if name == "bayes":
                from effn.methods.bayes.fit import fit_sampling_error

                posterior = fit_sampling_error(
                    hauls, pool=pool, prior=prior, sampling=sampling, seed=seed, progress=bar
                )
                found[name], draws = _bayes_estimates(posterior, level)
                settings |= {
                    "prior": options.recorded(prior),
                    "sampling": options.recorded(sampling),
                }
            else:
                found[name] = _each_year(name, hauls, centres, level, seed)
                bar.advance(len(hauls.samples))
    if "mi" in found and expected is None:
        found["mi"] = {s: _with_few_years_note(hauls, s, one) for s, one in found["mi"].items()}
    rows = [row for sample in hauls.samples for row in _rows(hauls, sample, found)]
    table = pd.DataFrame(rows)
    return EstimateResult(table=table, hauls=hauls, settings=settings, notes=notes, **draws)


def build_model(hauls: Hauls, *, pool: bool = False, prior: Prior | None = None) -> pm.Model:
    """The PyMC model that `estimate` samples, for use with PyMC's own tools.

    Its `log_omega` runs over the years with two or more hauls, two or more occupied classes and
    a haul of two or more fish; `log_p` runs over those years' occupied classes, end to end.

    Examples
    --------
    >>> import effn
    >>> "log_omega" in effn.build_model(effn.simulate(years=2).hauls).named_vars
    True
    """
    from effn.methods.bayes import inputs as sampling_error

    samples = sampling_error.informative(options.checked_hauls(hauls).samples)
    if len(hauls.groups) > 1 or not samples:
        raise InputError("A model needs one group, with a year whose hauls say something about ω.")
    prior, _ = options.checked_settings(prior, None)
    return sampling_error.problem(samples, prior, pool=pool).model()


def _mi_centres(
    hauls: Hauls, expected: TableSource | None
) -> tuple[dict[Sample, np.ndarray], str | None, tuple[str, ...]]:
    if expected is not None:
        from effn.reading.expected import read_expected

        given = read_expected(expected, hauls, {})
        return given.proportions, given.name, given.notes
    centres: dict[Sample, np.ndarray] = {}
    for group in hauls.groups:
        samples = [sample for sample in hauls.samples_of(group) if sample.hauls]
        if len(samples) > 1:
            mean: np.ndarray = np.mean([sample.composition for sample in samples], axis=0)
            centres |= dict.fromkeys(samples, mean)
    return centres, None, ()


def _with_few_years_note(hauls: Hauls, sample: Sample, found: Estimate) -> Estimate:
    """The mean over Y years includes the year itself, which inflates `mi` by Y/(Y − 1)."""
    years = sum(other.hauls > 0 for other in hauls.samples_of(sample.group))
    if np.isnan(found.n_eff) or years >= _ENOUGH_YEARS_FOR_MI:
        return found
    return replace(found, note=f"about the mean of only {years} years, so it runs high")


def _each_year(
    name: str, hauls: Hauls, centres: Mapping[Sample, np.ndarray], level: float, seed: int
) -> dict[Sample, Estimate]:
    def one(sample: Sample) -> Estimate:
        return _classical(name, hauls, sample, centres.get(sample), level, seed)

    # Only the bootstrap spends its time in NumPy, where threads can run side by side.
    with ThreadPoolExecutor(os.cpu_count() if name == "bootstrap" else 1) as threads:
        return dict(zip(hauls.samples, threads.map(one, hauls.samples), strict=True))


def _classical(
    name: str, hauls: Hauls, sample: Sample, centre: np.ndarray | None, level: float, seed: int
) -> Estimate:
    # A generator of its own, so that a year's value does not depend on what else was asked for.
    rng = np.random.default_rng(seed)
    if name == "mi":
        return mi(sample, centre)
    if name == "pennington":
        return pennington(sample, hauls.class_values, level, rng)
    try:
        return classical.METHODS[name](sample, level, rng)
    except ArithmeticError:
        return Estimate(note="the optimiser did not converge")


def _bayes_estimates(
    posterior: Posterior, level: float
) -> tuple[dict[Sample, Estimate], dict[str, Any]]:
    from effn.methods.bayes.posterior import FAILED_NOTE, summarise

    diagnostics, failed = posterior.diagnose(["n_eff"])
    found = {}
    for sample in posterior.hauls.samples:
        draws, known = posterior.years.get(sample, {}), answer_without_omega(sample)
        if known and "omega" not in draws:
            could_borrow = sample.fish > sample.hauls and posterior.runs and not posterior.groups
            hint = "--pool would take ω from the other years" if could_borrow else ""
            found[sample] = replace(known, note=join_notes(known.note, hint))
            continue
        at_boundary = _BORROWED if known else pml(sample).note
        note = join_notes(at_boundary, FAILED_NOTE if sample in failed else "")
        omega = float(np.median(draws["omega"]))
        found[sample] = Estimate(*summarise(draws["n_eff"], level), omega, note)
    return found, {**posterior.datasets(), "diagnostics": diagnostics}


def _rows(
    hauls: Hauls, sample: Sample, found: Mapping[str, Mapping[Sample, Estimate]]
) -> Iterable[dict[str, Any]]:
    for name, estimates in found.items():
        one = estimates[sample]
        cautions = [] if np.isnan(one.n_eff) else row_notes.cautions(sample, name, one.n_eff)
        yield {
            **hauls.labels(sample),
            "method": name,
            "hauls": sample.hauls,
            "fish": sample.fish,
            "n_eff": float(one.n_eff),
            "n_eff_lower": float(one.lower),
            "n_eff_upper": float(one.upper),
            "omega": float(one.omega),
            "phi": float(formulas.phi(one.omega, sample.haul_sizes)) if sample.hauls else np.nan,
            "note": join_notes(one.note, *cautions),
        }
