"""Say so when the method being exported is not the one that the result's report advises."""

from effn.api.result import Result
from effn.model_checks.advice import choose
from effn.model_checks.fitted import GroupFit, group_fits
from effn.model_checks.process import advised_fit
from effn.text import listing


def contrary_advice(result: Result, method: str, groups: set[tuple[object, ...]]) -> list[str]:
    """A sentence for each exported group in which the report's checks overrule `method`."""
    if result.kind == "alk":
        return []
    notes = []
    for fit in group_fits(result):
        if fit.group in groups and (advice := _advice(result, fit, method)):
            notes.append(f"The report advises {advice}{f' for {fit.label}' if fit.label else ''}.")
    return notes


def _advice(result: Result, fit: GroupFit, method: str) -> str:
    if result.kind == "process-error":
        overruled = method == "bayes" and advised_fit(result, fit).rejected is not None
        return "--method slof in place of bayes" if overruled else ""
    if method != fit.methods[0]:
        return ""
    years = [choice.year.sample.year for choice in choose(fit) if choice.method != method]
    return f"--method design in place of {method} in {listing(years, 200)}" if years else ""
