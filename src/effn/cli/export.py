"""`effn export`."""

from __future__ import annotations

import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from effn.cli.output import DIAGNOSTICS_FAILED, tell
from effn.errors import InputError


class Program(StrEnum):
    ss3 = "ss3"
    casal2 = "casal2"
    casal = "casal"


def export(
    directory: Annotated[
        Path,
        typer.Argument(metavar="DIR", help="The --out folder of estimate, process-error or alk."),
    ],
    to: Annotated[Program, typer.Option(help="The assessment program.")],
    fleet: Annotated[
        str | None, typer.Option(help="The fleet's number (ss3) or label (casal2, casal).")
    ] = None,
    method: Annotated[
        str | None,
        typer.Option(
            help="Whose sample sizes, or 'advised' for those that the report says to enter. "
            "Default: robust, else bayes, else the first."
        ),
    ] = None,
    units: Annotated[
        str | None, typer.Option(metavar="mm|cm", help="Unit of the data's lengths.")
    ] = None,
    model_units: Annotated[
        str, typer.Option(metavar="mm|cm", help="Unit of the model's lengths.")
    ] = "cm",
    kind: Annotated[
        str | None, typer.Option(metavar="length|age", help="If the data's column did not tell.")
    ] = None,
    group: Annotated[
        list[str] | None, typer.Option(metavar="COL=VALUE", help="One group of a --by column.")
    ] = None,
    sex: Annotated[
        str | None,
        typer.Option(
            metavar="CODES",
            help="Your codes after --by sex, as in female=2,male=1,unsexed=3. omit=3 drops a code.",
        ),
    ] = None,
    separate_sexes: Annotated[
        bool, typer.Option("--separate-sexes", help="A record for each sex, not a joint one.")
    ] = False,
    update: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="ss3: copy this data file, changing only Nsamp."),
    ] = None,
    month: Annotated[float | None, typer.Option(help="ss3: the month. Default: 7.")] = None,
    partition: Annotated[
        int | None, typer.Option(help="ss3: 0 whole catch (default), 1 discard, 2 retained.")
    ] = None,
    ageing_error: Annotated[
        int | None, typer.Option(help="ss3: number of the ageing-error definition. Default: 1.")
    ] = None,
    model_sexes: Annotated[
        int | None, typer.Option(help="ss3: sexes in the model. Default: 1, or 2 with --sex.")
    ] = None,
    survey: Annotated[
        bool, typer.Option("--survey", help="casal2, casal: a survey, not a fishery.")
    ] = False,
    keywords: Annotated[
        list[str] | None,
        typer.Option(
            "--set", metavar="KEY=VALUE", help="casal2, casal: a line such as time_step=spring."
        ),
    ] = None,
    separate_process_error: Annotated[
        bool,
        typer.Option("--separate-process-error", help="casal2: n′ and process_errors, not n″."),
    ] = False,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A new file, in place of standard output.")
    ] = None,
) -> None:
    """Write compositions and sample sizes for Stock Synthesis, Casal2 or CASAL."""
    from effn.exchange import export as api

    exported = api.export(
        directory,
        to.value,
        fleet=fleet,
        method=method,
        units=units,
        model_units=model_units,
        kind=kind,
        group=_pairs(group, "--group"),
        sex=sex,
        separate_sexes=separate_sexes,
        update=update,
        month=month,
        partition=partition,
        ageing_error=ageing_error,
        model_sexes=model_sexes,
        survey=survey,
        keywords=_pairs(keywords, "--set"),
        separate_process_error=separate_process_error,
    )
    if out is None:
        sys.stdout.buffer.write(exported.content)
        sys.stdout.flush()
    else:
        exported.save(out)
    # Blocks hold their notes as comments, which a terminal has just shown.
    if out is not None or update is not None or not sys.stdout.isatty():
        for note in exported.notes:
            tell(note)
    if out is not None:
        tell(f"Wrote {out}")
    if not exported.ok:
        raise typer.Exit(DIAGNOSTICS_FAILED)


def _pairs(given: list[str] | None, option: str) -> dict[str, str]:
    pairs = {}
    for item in given or []:
        name, equals, value = (part.strip() for part in item.partition("="))
        if not (name and equals) or name in pairs:
            raise InputError(f"Cannot read {option} {item!r}. Give NAME=VALUE, each name once.")
        pairs[name] = value
    return pairs
