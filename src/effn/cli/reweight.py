"""`effn reweight`."""

from __future__ import annotations

from typing import Annotated

import typer

from effn.cli.options import Format, FormatOption, LevelOption, OutOption, SeedOption
from effn.cli.output import check_out, finish, tell


def reweight(
    file: Annotated[
        str,
        typer.Argument(
            help="CompReport.sso, a Casal2 log, or a table with columns year, length or age, "
            "observed, expected and n."
        ),
    ],
    method: Annotated[
        str, typer.Option(help="Any of francis, mi and slof. The first goes in the lines to paste.")
    ] = "francis,mi,slof",
    kind: Annotated[
        str | None, typer.Option(metavar="length|age", help="Only this kind of composition.")
    ] = None,
    fleet: Annotated[
        str | None, typer.Option(help="Only this fleet number or Casal2 observation.")
    ] = None,
    sheet: Annotated[str | None, typer.Option(help="The worksheet that holds the table.")] = None,
    level: LevelOption = 0.95,
    seed: SeedOption = 0,
    form: FormatOption = Format.table,
    out: OutOption = None,
) -> None:
    """Multipliers for sample sizes, from an assessment's fit."""
    from effn.reweighting import reweight as api

    check_out(out, api.ReweightResult.table_file)
    result = api.reweight(file, method, kind=kind, fleet=fleet, sheet=sheet, level=level, seed=seed)
    finish(result, form, out)
    if form is Format.table:
        print(f"\n{result.adjustments()}", end="", flush=True)
        if out is None:
            tell("Add --out DIR for a report with the Francis plots.")
