"""Export the sizes that the result's report advises, or say that these are not they."""

from effn.age_length.registry import KEY_METHODS
from effn.methods.method import Method
from effn.methods.registry import ESTIMATORS
from effn.notes import info, noted
from effn.process.fitted import Group, ProcessGroup
from effn.process.registry import PROCESS_METHODS
from effn.results.result import Result
from effn.sampling_error.fitted import GroupFit, Row, group_fits

ADVISED = "advised"
_FROM = info("advised-from", "from {method}")


def method_of(result: Result, name: str) -> Method:
    if result.kind in ("alk", "conditional"):
        return KEY_METHODS[name]
    return PROCESS_METHODS[name] if result.kind == "process-error" else ESTIMATORS[name]


def default_method(result: Result) -> str:
    methods = [method_of(result, name) for name in result.table["method"].unique()]
    leading = min(methods, key=lambda method: method.rank)
    return (leading if leading.preferred else methods[0]).name


def advised_rows(result: Result) -> list[Row]:
    """The rows behind the report's Enter column."""
    rows = []
    for fit in group_fits(result):
        method = _advised(fit)
        rows += [
            {**row, "note": noted(_FROM(method=method), *row["note"])}
            for row in fit.rows()
            if row["method"] == method
        ]
    return rows


def contrary_advice(result: Result, method: str, groups: set[Group]) -> list[str]:
    """A sentence for each exported group for which the report advises another method."""
    if result.kind == "alk" or method == ADVISED:
        return []
    notes = [
        f"The report advises {advised} in place of {method}{fit.label and f' for {fit.label}'}."
        for fit in group_fits(result)
        if fit.group in groups and (advised := _advised(fit)) != method
    ]
    return notes and [*notes, f"--method {ADVISED} writes what the report advises."]


def _advised(fit: GroupFit) -> str:
    return fit.process_methods[0] if isinstance(fit, ProcessGroup) else fit.leading
