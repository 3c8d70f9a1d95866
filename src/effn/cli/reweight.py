"""`effn reweight`."""

from pathlib import Path
from typing import Any

from effn.cli import options
from effn.cli.options import Format, argument, option, takes
from effn.cli.output import check_out, finish, tell


@takes(
    argument(
        "file",
        str,
        "CompReport.sso, a Casal2 log, or a table with columns year, length or age, "
        "observed, expected and n.",
    ),
    option(
        "method",
        str,
        "Any of francis, mi and slof. The first goes in the lines to paste.",
        default="francis,mi,slof",
    ),
    option("kind", str, "Only this kind of composition.", "length|age"),
    option("fleet", str, "Only this fleet number or Casal2 observation."),
    option("sheet", str, "The worksheet that holds the table."),
    options.LEVEL.replace(default=0.95),
    options.SEED,
    options.FORMAT,
    options.OUT,
)
def reweight(file: str, form: Format, out: Path | None, **given: Any) -> None:
    """Multipliers for sample sizes, from an assessment's fit."""
    from effn.reweighting import reweight as api

    check_out(out, api.ReweightResult.table_file)
    result = api.reweight(file, **given)
    finish(result, form, out)
    if form is Format.table:
        print(f"\n{result.adjustments()}", end="", flush=True)
        if out is None:
            tell("Add --out DIR for a report with the Francis plots.")
