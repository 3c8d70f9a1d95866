"""The table to use and the advice that goes with it, for n″."""

import math
from collections.abc import Sequence

import pandas as pd

from effn.notes import Note, Notes, note_cell, without
from effn.process.checks import RESIDUALS_CONTRADICT, AdvisedFit
from effn.process.fitted import Total
from effn.process.registry import HIERARCHICAL, PROCESS_METHODS, SLOF
from effn.process.series import NO_EXPECTED_ROW
from effn.results import page
from effn.sampling_error.cautions import DESIGN_DISAGREES, DISAGREEMENT
from effn.sampling_error.report import opening
from effn.sampling_error.report.words import (
    for_group,
    group_cell,
    in_groups,
    names,
    span,
    year_name,
)
from effn.text import percent


def table_to_use(advised: Sequence[AdvisedFit]) -> page.Block | None:
    first = advised[0].group
    interval = f"{percent(first.level)} interval"
    use = "Enter" if first.settings["expected"] else "n″"
    common, used = _shared_notes(advised), {one.method for one in advised}
    others = [method for method in first.process_methods if used != {method}]
    rows = [
        {
            **group_cell(one.group),
            "Year": year_name(year),
            "Hauls": year.sample.hauls,
            "Fish": year.sample.fish,
            "n′": (total := one.group.total(year, one.method)).n_eff,
            use: total.n_total,
            interval: page.interval(total.n_total_lower, total.n_total_upper),
            "From": one.method if len(used) > 1 else "",
            **{f"n″ {method}": one.group.total(year, method).n_total for method in others},
            "Note": note_cell(note for note in _own_notes(total) if note not in common),
        }
        for one in advised
        for year in one.group.years
    ]
    frame = pd.DataFrame(rows)
    idle = [name for name in (interval, "From", "Note") if frame[name].isin(["", "–"]).all()]
    caption = "Effective sample sizes: n′ allows for sampling error, n″ for process error too."
    return page.table(frame.drop(columns=idle), caption, strong=[use])


def what_to_enter(advised: Sequence[AdvisedFit], warned: bool) -> list[str]:
    first = advised[0].group
    notes = [f"For every year: {note}." for note in _shared_notes(advised)]
    totals = [total for total in _totals(advised) if math.isfinite(total.n_total)]
    if not totals:
        return ["No year has an estimate.", *notes]
    shares = span((100 * total.n_total / total.n_eff for total in totals), "{:.0f}%".format)
    sizes = f"{span(total.n_total for total in totals)}, or {shares} of n′"
    used = dict.fromkeys(one.method for one in advised if one.chosen)
    sources = " or ".join(f"{PROCESS_METHODS[name].description} ({name})" for name in used)
    trend = any(one.chosen and one.chosen.fit.has_trend for one in advised)
    removed = " and ".join(
        ["misfit that is the same in every year"] * first.settings["class_effects"]
        + ["smooth trends over years and classes"] * trend
    )
    if first.settings["expected"]:
        lead = [
            "Use the Enter column, n″, as each year's input sample size for the multinomial "
            f"likelihood{', subject to the warnings below' if warned else ''}: {sizes}.",
            f"The values are {sources}. They include the process error about the predictions in "
            f"{first.settings['expected']}, so refit the assessment with them and repeat until "
            "they settle.",
            removed and f"They leave out {removed}: that is for the assessment model to mend.",
        ]
    else:
        lead = [
            "Do not enter these n″ in an assessment that models changes in the stock. No expected "
            "proportions were given, so real changes, such as a strong year class, are counted "
            "here as process error. Enter the n′ of effn estimate first, fit the assessment, and "
            "rerun this with its predictions as --expected.",
            f"The values ({sizes}) are {sources}.",
        ]
    return [*lead, *opening.conditions(first.hauls), *notes]


def cautions(advised: Sequence[AdvisedFit]) -> list[str]:
    """What the checks found, with one course of action and not several that would add up."""
    contradicted = _sampling_contradicted(advised)
    return [
        *(_set_aside(one) for one in advised),
        contradicted,
        *(_misfit(one, prescribe=not contradicted) for one in advised),
        _methods_disagree([one for one in advised if not one.rejected]),
        _correlated(advised),
    ]


def _set_aside(one: AdvisedFit) -> str:
    if not (one.rejected and one.chosen):
        return ""
    weighted = one.group.hauls.weighted
    return (
        f"The hierarchical model does not describe these compositions{for_group(one.group)}. They "
        f"miss its fit by {one.rejected.excess:.2f} times the variance that the bayes n″ implies, "
        f"against {one.chosen.excess:.2f} for slof, so the table gives slof."
        + (
            " A likely cause is that bayes follows the average haul, not the weighted one."
            * weighted
        )
        + " To export these values, pass --method slof."
    )


def _misfit(one: AdvisedFit, prescribe: bool) -> str:
    if not (one.chosen and one.chosen.misfit_fails):
        return ""
    excess = one.chosen.excess
    return (
        f"The compositions{for_group(one.group)} miss the {one.method} fit by {excess:.2f} times "
        f"the variance that its n″ implies, so n″ {'over' if excess > 1 else 'under'}states how "
        "closely the common classes follow that fit."
        + (
            f" To match the misfit seen, multiply n″ by {1 / excess:.2f}."
            if prescribe and excess > 1 and one.group.settings["expected"]
            else ""
        )
    )


def _correlated(advised: Sequence[AdvisedFit]) -> str:
    groups = [one.group for one in advised if one.chosen and one.chosen.correlation_fails]
    if not groups:
        return ""
    return (
        f"Residuals run the same way across neighbouring classes{in_groups(groups)}, which a "
        "multinomial cannot express. So n″ overstates what is known about broad features such as "
        "the mean. After fitting the assessment, check with Francis weighting (effn reweight)."
    )


def _methods_disagree(advised: Sequence[AdvisedFit]) -> str:
    ratios = [
        (
            one.group,
            year,
            one.group.total(year, HIERARCHICAL.name).n_total
            / one.group.total(year, SLOF.name).n_total,
        )
        for one in advised
        if {HIERARCHICAL.name, SLOF.name} <= set(one.group.process_methods)
        for year in one.group.years
    ]
    apart = [row for row in ratios if abs(math.log(row[2])) > math.log(DISAGREEMENT)]
    if not apart:
        return ""
    return (
        f"The bayes n″ is {span((ratio for *_, ratio in apart), '{:.2f}'.format)} times the slof "
        f"n″ in {names([(fit, year) for fit, year, _ in apart])}. slof divides every year by one "
        "factor, whereas bayes adds one variance, which takes most from the best-sampled years. "
        "Run the assessment with each and see whether it matters."
    )


def _sampling_contradicted(advised: Sequence[AdvisedFit]) -> str:
    doubtful = [
        (one.group, year)
        for one in advised
        for year in one.group.years
        if DESIGN_DISAGREES.among(one.group.total(year, one.method).note)
    ]
    if not doubtful:
        return ""
    return (
        f"The variance between hauls contradicts the model's n′ in {names(doubtful)}, and n″ "
        "inherits any error in n′. Rerun with --method slof --sampling-method robust, and see "
        "whether it matters."
    )


def _totals(advised: Sequence[AdvisedFit]) -> list[Total]:
    return [one.group.total(year, one.method) for one in advised for year in one.group.years]


def _own_notes(total: Total) -> Notes:
    """A row's notes, less those that the opening paragraph or the warnings give in full."""
    return without(total.note, NO_EXPECTED_ROW, DESIGN_DISAGREES, RESIDUALS_CONTRADICT)


def _shared_notes(advised: Sequence[AdvisedFit]) -> list[Note]:
    notes = [_own_notes(total) for total in _totals(advised)]
    return [note for note in notes[0] if all(note in others for others in notes)]
