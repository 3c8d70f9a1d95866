"""The table to use and the advice that goes with it, for n″."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from effn import formulas
from effn.model_checks import advice
from effn.model_checks.fitted import GroupFit, YearFit
from effn.model_checks.process import ProcessChecks, ProcessFit
from effn.plots.style import percent
from effn.report import opening, page
from effn.report.check_sections import NOTABLE
from effn.report.words import change, for_group, names, span, year_name

_SOURCES = {
    "bayes": "They are posterior medians from the hierarchical model (bayes).",
    "slof": "They are n′ divided by the dispersion of the lack-of-fit GLM of Candy (2008) (slof).",
}
# Said in full in the opening paragraph or the warnings, so not repeated in every row.
_SAID_ELSEWHERE = ("no expected proportions", "design disagrees")


def table_to_use(fits: Sequence[GroupFit]) -> page.Block | None:
    leading, *others = fits[0].process_methods
    interval = f"{percent(fits[0].level)} interval"
    use = "Enter" if fits[0].settings["expected"] else f"n″ {leading}"
    common = shared_notes(fits)
    rows = [
        {
            **({"Group": fit.label} if fit.label else {}),
            "Year": year_name(year),
            "Hauls": year.sample.hauls,
            "Fish": year.sample.fish,
            "n′": (row := year.rows[leading])["n_eff"],
            use: row["n_total"],
            interval: page.interval(row["n_total_lower"], row["n_total_upper"]),
            **{f"n″ {method}": year.rows[method]["n_total"] for method in others},
            "Note": "; ".join(note for note in _notes(row) if note not in common),
        }
        for fit in fits
        for year in fit.years
    ]
    frame = pd.DataFrame(rows)
    idle = [name for name in (interval, "Note") if frame[name].isin(["", "–"]).all()]
    caption = "Effective sample sizes: n′ allows for sampling error, n″ for process error too."
    return page.table(frame.drop(columns=idle), caption, strong=[use])


def shared_notes(fits: Sequence[GroupFit]) -> list[str]:
    """The leading method's notes that hold for every year."""
    leading = fits[0].process_methods[0]
    notes = [_notes(year.rows[leading]) for fit in fits for year in fit.years]
    return [note for note in notes[0] if all(note in others for others in notes)]


def what_to_enter(fits: Sequence[GroupFit], trend_removed: bool) -> list[str]:
    settings, leading = fits[0].settings, fits[0].process_methods[0]
    rows = [year.rows[leading] for fit in fits for year in fit.years]
    rows = [row for row in rows if math.isfinite(row["n_total"])]
    if not rows:
        return ["No year has an estimate.", *map(_sentence, shared_notes(fits))]
    shares = span((100 * row["n_total"] / row["n_eff"] for row in rows), "{:.0f}%".format)
    sizes = f"{span(row['n_total'] for row in rows)}, or {shares} of n′"
    removed = " and ".join(
        ["misfit that is the same in every year"] * settings["class_effects"]
        + ["smooth trends over years and classes"] * trend_removed
    )
    if settings["expected"]:
        lead = [
            "Use the Enter column, n″, as each year's input sample size for the multinomial "
            f"likelihood: {sizes}.",
            _SOURCES[leading],
            f"They include the process error about the predictions in {settings['expected']}, so "
            "refit the assessment with them and repeat until they settle.",
            removed and f"They leave out {removed}, which call for a better assessment model.",
        ]
    else:
        lead = [
            "No expected proportions were given, so real changes in the stock, such as a strong "
            f"year class, are counted here as process error. These n″ ({sizes}) are therefore too "
            "low for an assessment that models such changes. Enter the n′ of effn estimate first, "
            "fit the assessment, and rerun this with its predictions as --expected.",
            _SOURCES[leading],
        ]
    return [*lead, *opening.conditions(fits[0].hauls), *map(_sentence, shared_notes(fits))]


def methods_disagree(fits: Sequence[GroupFit]) -> str:
    if len(fits[0].process_methods) < 2:
        return ""
    ratios = [
        (fit, year, year.rows["bayes"]["n_total"] / year.rows["slof"]["n_total"])
        for fit in fits
        for year in fit.years
    ]
    apart = [one for one in ratios if abs(math.log(one[2])) > math.log(advice.DISAGREEMENT)]
    if not apart:
        return ""
    return (
        f"The bayes n″ is {span((ratio for *_, ratio in apart), '{:.2f}'.format)} times the slof "
        f"n″ in {names([(fit, year) for fit, year, _ in apart])}. slof divides every year by one "
        "factor, whereas bayes adds one variance, which takes most from the best-sampled years. "
        "Run the assessment with each and see whether it matters."
    )


def sampling_disagreements(fits: Sequence[GroupFit]) -> str:
    """The years in which the variance between hauls contradicts n′ enough to move n″."""
    moved = []
    for fit, choice in opening.all_choices(fits):
        if choice.disagrees and choice.design_is_sound:
            method = fit.process_methods[0]
            other = _with_design(choice.year, method)
            if abs(math.log(other / choice.year.rows[method]["n_total"])) > math.log(NOTABLE):
                moved.append((fit, choice.year, other))
    if not moved:
        return ""
    values = ", ".join(f"{page.number(size)} in {names([(f, y)])}" for f, y, size in moved[:30])
    return (
        "The Dirichlet-multinomial's n′ is contradicted by the variance between hauls, which "
        f"assumes no model, in {names([(fit, year) for fit, year, _ in moved])}. With the "
        f"design-based n′ and the same process error, n″ would be {values}. Prefer those values."
    )


def process_cautions(fit: ProcessFit, checks: ProcessChecks) -> list[str]:
    where = for_group(fit.group)
    side = "high" if checks.excess > 1 else "low"
    return [
        f"The compositions{where} miss their fitted values by {checks.excess:.2f} times the "
        f"variance that n″ implies, so n″ is too {side} for the common classes. To match the "
        f"misfit seen, as McAllister-Ianelli weighting would, multiply n″ by "
        f"{1 / checks.excess:.2f} ({change(1 / checks.excess)})."
        if checks.misfit_fails
        else "",
        f"Residuals{where} run in the same direction across neighbouring classes, which a "
        "multinomial cannot express. So n″ overstates what is known about broad features such as "
        "the mean. After fitting the assessment, check with Francis weighting (effn reweight)."
        if checks.correlation_fails
        else "",
    ]


def _with_design(year: YearFit, method: str) -> float:
    row = year.rows[method]
    if method == "bayes":
        return float(formulas.n_total(year.design.n_eff, row["n_process"]))
    return year.design.n_eff * row["n_total"] / row["n_eff"]


def _notes(row: Mapping[str, Any]) -> list[str]:
    return [
        note for note in row["note"].split("; ") if note and not note.startswith(_SAID_ELSEWHERE)
    ]


def _sentence(note: str) -> str:
    return f"For every year: {note}."
