"""Which n″ to enter. The terminal, the report, `export` and `plan` all take the leading method."""

from collections.abc import Sequence

from effn.process.registry import PROCESS_METHODS, ROBUST_TOTAL


def what_to_enter(leading: str, has_expected: bool) -> str:
    if has_expected:
        return f"Enter the {leading} n″ as each year's input sample size."
    return (
        f"The {leading} n″ is the one to use, but do not enter it in an assessment that models "
        "changes in the stock until you have given --expected."
    )


def afterwords(methods: Sequence[str]) -> list[str]:
    """How to read the methods' values, and what to run if the best is not among them."""
    sentences = [meaning for name in methods if (meaning := PROCESS_METHODS[name].meaning)]
    if PROCESS_METHODS[methods[0]].rank > ROBUST_TOTAL.rank:
        sentences.append(
            f"On real hauls --method {ROBUST_TOTAL.name} has the least error, and the only "
            "interval that holds."
        )
    return sentences
