"""Which n″ to enter. The terminal, the report, `export` and `plan` all take the leading method."""


def what_to_enter(leading: str, has_expected: bool) -> str:
    if has_expected:
        return f"Enter the {leading} n″ as each year's input sample size."
    return (
        f"The {leading} n″ is the one to use, but do not enter it in an assessment that models "
        "changes in the stock until you have given --expected."
    )
