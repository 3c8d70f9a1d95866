"""Which n′ to enter. The terminal, the report, `export` and `plan` all take the leading method."""

from collections.abc import Sequence

from effn.methods.method import Target
from effn.methods.registry import ESTIMATORS, ROBUST


def what_to_enter(methods: Sequence[str]) -> str:
    """The advice in a sentence, for a result with these methods, best first."""
    leading = ESTIMATORS[methods[0]]
    if leading.target is Target.MEAN:
        return f"{leading.name} is for the mean. For an input sample size, use {ROBUST.name}."
    return f"Enter the {leading.name} value as each year's input sample size."
