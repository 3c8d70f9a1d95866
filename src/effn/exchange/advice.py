"""Export the sizes that the result's report advises, or say that these are not they."""

from effn.age_length.registry import KEY_METHODS
from effn.methods.method import Method
from effn.methods.registry import ESTIMATORS
from effn.notes import info, noted
from effn.process.checks import advised_fit
from effn.process.fitted import Group, ProcessGroup
from effn.process.registry import PROCESS_METHODS
from effn.results.result import Result
from effn.sampling_error.advice import choose
from effn.sampling_error.fitted import GroupFit, Row, group_fits
from effn.text import listing

ADVISED = "advised"
_FROM = info("advised-from", "from {method}")


def method_of(result: Result, name: str) -> Method:
    if result.kind == "alk":
        return KEY_METHODS[name]
    return PROCESS_METHODS[name] if result.kind == "process-error" else ESTIMATORS[name]


def advised_rows(result: Result) -> dict[Group, Row]:
    """For each group and year, the row behind the report's Enter column."""
    rows = {}
    for fit in group_fits(result):
        picked: list[tuple[str, Row]]
        if isinstance(fit, ProcessGroup):
            method = advised_fit(fit).method
            picked = [(method, vars(fit.total(year, method))) for year in fit.years]
        else:
            picked = [
                (one.method, {**one.estimate.columns, "note": one.estimate.notes})
                for one in choose(fit)
            ]
        for year, (method, row) in zip(fit.years, picked, strict=True):
            notes = noted(_FROM(method=method), *row["note"])
            rows[*fit.group, year.sample.year] = {**row, "method": method, "note": notes}
    return rows


def contrary_advice(result: Result, method: str, groups: set[Group]) -> list[str]:
    """A sentence for each exported group in which the report's checks overrule `method`."""
    if result.kind == "alk":
        return []
    notes = []
    for fit in group_fits(result):
        if fit.group in groups and (advice := _advice(fit, method)):
            notes.append(f"The report advises {advice}{f' for {fit.label}' if fit.label else ''}.")
    if notes:
        notes.append(f"--method {ADVISED} writes what the report advises.")
    return notes


def _advice(fit: GroupFit, method: str) -> str:
    if isinstance(fit, ProcessGroup):
        overruled = method == fit.process_methods[0] and (advised := advised_fit(fit)).rejected
        return f"{advised.method} in place of {method}" if overruled else ""
    if method != fit.methods[0]:
        return ""
    years = [choice.year.sample.year for choice in choose(fit) if choice.method != method]
    return f"design in place of {method} in {listing(years, 200)}" if years else ""
