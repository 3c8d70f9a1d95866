"""The table to use and the advice that goes with it, for the sampling error n′."""

import math
from collections.abc import Callable, Sequence

import pandas as pd

from effn.hauls import Hauls
from effn.methods.registry import ESTIMATORS
from effn.notes import caution, note_cell, noted, without
from effn.results import page
from effn.results.result import Result
from effn.sampling_error import advice
from effn.sampling_error.advice import Choice
from effn.sampling_error.cautions import DESIGN_DISAGREES, FEW_HAULS
from effn.sampling_error.fitted import GroupFit
from effn.sampling_error.report.words import group_cell, names, span, year_name
from effn.text import counted, percent

_LONG_TABLE = 25
_METHODS_DISAGREE = caution("methods-disagree", "methods disagree")

Choices = Sequence[tuple[GroupFit, Choice]]


def first_section(
    result: Result,
    sentences: Sequence[str],
    table: page.Block | None,
    warning: page.Block | None,
    omission: str,
) -> page.Section:
    """The advice, the table and the warnings, which a long table must not push out of sight."""
    long = table is not None and len(table.content["rows"]) > _LONG_TABLE
    return page.section(
        "What to enter",
        page.failed_checks(result),
        page.paragraph(*sentences),
        *((warning, table) if long else (table, warning)),
        page.paragraph(omission),
    )


def all_choices(fits: Sequence[GroupFit]) -> Choices:
    return [(fit, choice) for fit in fits for choice in advice.choose(fit)]


def table_to_use(choices: Choices) -> page.Block | None:
    first = choices[0][0]
    leading, interval = first.methods[0], f"{percent(first.level)} interval"
    rows = [
        {
            **group_cell(fit),
            "Year": year_name(choice.year),
            "Hauls": choice.year.sample.hauls,
            "Fish": choice.year.sample.fish,
            "Enter": choice.estimate.n_eff,
            interval: page.interval(choice.estimate.lower, choice.estimate.upper),
            "From": choice.method if math.isfinite(choice.estimate.n_eff) else "",
            f"n′ {leading}": choice.year.estimate(leading).n_eff,
            "n′ design": choice.year.design.n_eff,
            "Note": _note(choice),
        }
        for fit, choice in choices
    ]
    frame = pd.DataFrame(rows)
    idle = [name for name in (interval, "Note") if frame[name].isin(["", "–"]).all()]
    if all(choice.method == leading for _, choice in choices):
        idle += ["From", f"n′ {leading}"]
    caption = "Input sample sizes: the number of independent fish that each composition is worth."
    return page.table(frame.drop(columns=idle), caption, strong=["Enter"])


def what_to_enter(choices: Choices) -> str:
    known = [choice for _, choice in choices if math.isfinite(choice.estimate.n_eff)]
    if not known:
        return "No year has an estimate; the table says why."
    leading = choices[0][0].methods[0]
    share = sum(c.estimate.n_eff for c in known) / sum(c.year.sample.fish for c in known)
    source = f"The values come from {ESTIMATORS[leading].description} ({leading})"
    replaced = _where(choices, lambda choice: choice.method != leading)
    if 2 * sum(choice.method != leading for choice in known) > len(known):
        kept = _where(choices, lambda c: c.method == leading and math.isfinite(c.estimate.n_eff))
        source = (
            f"The Dirichlet-multinomial ({leading}) fails on these data, so the values come from "
            "the variance between hauls (design)"
            + (kept and f", except in {kept}, where that cannot be relied on either")
        )
    elif replaced:
        source += (
            f", except in {replaced}, where that model cannot be relied on and they come from the "
            "variance between hauls (design)"
        )
    return (
        "Use the Enter column as each year's input sample size for the multinomial likelihood, "
        f"in place of the number of fish or hauls: {span([c.estimate.n_eff for c in known])}, or "
        f"{page.number(100 * share)}% of the fish measured. {source}. " + ESTIMATORS[leading].caveat
    )


def conditions(hauls: Hauls) -> list[str]:
    """The composition that the numbers are valid for."""
    weights = (
        "They are for compositions raised by the haul weights given."
        if hauls.weighted
        else "They are for compositions that pool the fish measured; if yours are raised by each "
        "haul's catch, rerun with --weight, as the sizes can then be several times smaller."
    )
    classes = counted(len(hauls.classes), "class", "classes")
    bins = (
        f"They hold for these {classes} only, which must be the assessment's own."
        if hauls.binned or hauls.classes.dtype.kind not in "iuf"
        else f"They hold for these {classes} only, one for each distinct value: if the "
        "assessment has other bins or a plus group, rerun with --bins."
    )
    key = "If the aged fish were chosen by length, for an age-length key, use effn alk instead."
    return [weights, bins, key if hauls.kind == "age" else ""]


def disagreements(choices: Choices) -> list[str]:
    """Name each year where the variance between hauls contradicts n′, and say what to do."""
    leading = choices[0][0].methods[0]
    if not ESTIMATORS[leading].pure:
        return []
    replaced = [(f, c) for f, c in choices if c.method != leading]
    kept = [(f, c) for f, c in choices if c.method == leading and c.disagrees]
    warnings = []
    if replaced:
        agreeing = sum(not choice.disagrees for _, choice in replaced)
        warnings.append(
            f"The Dirichlet-multinomial does not describe these hauls well. {_ratios(replaced)} "
            "The table gives the design-based value there, because it assumes no model"
            + (
                f", and in {counted(agreeing, 'other year')} too, because the model fails so often"
                if agreeing
                else ""
            )
            + ". To export the Enter column, give effn export --method advised."
        )
    if kept and ESTIMATORS[leading].assumes_model:
        warnings.append(
            f"{_ratios(kept)} With under {advice.ENOUGH_HAULS} hauls "
            f"({advice.ENOUGH_WEIGHTED_HAULS} if weights are uneven), or one that dominates, the "
            "design-based value is itself unreliable, so the table keeps the model's. Run the "
            "assessment with each and see whether it matters."
        )
    elif kept:
        warnings.append(f"{_ratios(kept)} Prefer the design-based value if hauls are many.")
    return warnings


def missing_years(choices: Choices) -> str:
    missing = _where(choices, lambda c: c.year.sample.hauls and math.isnan(c.estimate.n_eff))
    pool = "" if choices[0][0].settings["pool"] else " With --pool, bayes borrows from other years."
    return missing and (
        f"There is no estimate for {missing}. Leave such a year out, or enter its number of hauls "
        f"as a cautious value.{pool}"
    )


def thin_years(choices: Choices) -> list[str]:
    """Years whose estimate rests on few hauls, or largely on one."""
    known = [(fit, choice) for fit, choice in choices if math.isfinite(choice.estimate.n_eff)]
    few = _where(known, lambda c: c.year.sample.hauls < FEW_HAULS)
    dominated = _where(
        known,
        lambda c: (
            c.year.sample.hauls >= FEW_HAULS and c.year.sample.weights.max() > advice.DOMINANT_SHARE
        ),
    )
    return [
        few and f"There are fewer than {FEW_HAULS} hauls in {few}, so n′ is rough there.",
        dominated
        and f"One haul carries over a third of the composition in {dominated}. Check its record; "
        "no method can tell how typical it is.",
    ]


def _where(choices: Choices, test: Callable[[Choice], object]) -> str:
    return names([(fit, choice.year) for fit, choice in choices if test(choice)])


def _ratios(choices: Choices) -> str:
    """'The bayes n′ is 1.6 to 2.9 times the design-based n′ in 1994, 1997.'"""
    parts: list[str] = []
    for too_high in (True, False):
        side = [(f, c) for f, c in choices if c.disagrees and (c.ratio > 1) == too_high]
        if side:
            ratios = span([choice.ratio for _, choice in side], "{:.2f}".format)
            years = names([(fit, choice.year) for fit, choice in side])
            parts.append(f"{ratios} times {'it' if parts else 'the design-based n′'} in {years}")
    return f"The {choices[0][0].methods[0]} n′ is {', and '.join(parts)}."


def _note(choice: Choice) -> str:
    # The warnings under the table give a disagreement in full.
    own = without(choice.estimate.notes, DESIGN_DISAGREES)
    return note_cell(noted(*own, _METHODS_DISAGREE.when(choice.disagrees)))
