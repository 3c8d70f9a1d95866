"""Export the sizes that the result's report advises, or say that these are not they."""

from typing import Any

from effn.process.checks import advised_fit
from effn.results.result import Result
from effn.sampling_error.advice import choose
from effn.sampling_error.fitted import GroupFit, group_fits
from effn.text import join_notes, listing

ADVISED = "advised"


def advised_rows(result: Result) -> dict[tuple[Any, ...], dict[str, Any]]:
    """For each group and year, the row behind the report's Enter column."""
    rows = {}
    for fit in group_fits(result):
        if result.kind == "process-error":
            method = advised_fit(result, fit).method
            picked = [(year, year.rows[method]) for year in fit.years]
        else:
            picked = [
                (one.year, {**vars(one.estimate), "method": one.method}) for one in choose(fit)
            ]
        for year, row in picked:
            note = join_notes(f"from {row['method']}", row["note"])
            rows[*fit.group, year.sample.year] = {**row, "note": note}
    return rows


def contrary_advice(result: Result, method: str, groups: set[tuple[object, ...]]) -> list[str]:
    """A sentence for each exported group in which the report's checks overrule `method`."""
    if result.kind == "alk":
        return []
    notes = []
    for fit in group_fits(result):
        if fit.group in groups and (advice := _advice(result, fit, method)):
            notes.append(f"The report advises {advice}{f' for {fit.label}' if fit.label else ''}.")
    if notes:
        notes.append(f"--method {ADVISED} writes what the report advises.")
    return notes


def _advice(result: Result, fit: GroupFit, method: str) -> str:
    if result.kind == "process-error":
        overruled = method == "bayes" and advised_fit(result, fit).rejected is not None
        return "slof in place of bayes" if overruled else ""
    if method != fit.methods[0]:
        return ""
    years = [choice.year.sample.year for choice in choose(fit) if choice.method != method]
    return f"design in place of {method} in {listing(years, 200)}" if years else ""
