"""`effn alk`: the age composition from an age-length key, and its effective sample size."""

import warnings
from pathlib import Path
from typing import Annotated, Any

import typer

from effn.age_length.registry import KEY_METHODS
from effn.cli.options import (
    DrawsOption,
    Format,
    FormatOption,
    LevelOption,
    OutOption,
    SeedOption,
    method_option,
    sampling_for,
)
from effn.cli.output import check_out, finish
from effn.cli.reading import read, with_reading
from effn.errors import EffnWarning, InputError


def _file(text: str) -> Any:
    return typer.Option(metavar="FILE", help=text)


@with_reading
def alk(
    lengths: Annotated[Path, typer.Argument(help="Fish measured, by year, haul and length.")],
    ages: Annotated[Path, typer.Argument(help="Fish aged: year, length, age and, if known, haul.")],
    *,
    reading: dict[str, Any],
    method: Annotated[str, method_option(KEY_METHODS)] = ",".join(KEY_METHODS.defaults),
    ageing_error: Annotated[
        Path | None, _file("A row for each true age: the chance of each read age, or an sd.")
    ] = None,
    double_reads: Annotated[Path | None, _file("Fish read twice: age and test_age.")] = None,
    ageing_cv: Annotated[
        float | None, typer.Option(metavar="X", help="CV of a reading, such as 0.1.")
    ] = None,
    reads_species: Annotated[
        str | None, typer.Option(metavar="NAME", help="Species to take from the double readings.")
    ] = None,
    min_age: Annotated[
        int | None, typer.Option(metavar="AGE", help="First age class, with all younger fish.")
    ] = None,
    plus_group: Annotated[
        int | None, typer.Option(metavar="AGE", help="Last age class, with all older fish.")
    ] = None,
    pool_keys: Annotated[
        bool, typer.Option("--pool-keys", help="Use one key, from all years, in every year.")
    ] = False,
    age_column: Annotated[
        list[str] | None,
        typer.Option(
            metavar="ROLE=COL",
            help="The column of AGES that holds the age, length, year, haul or count, if its "
            "name is unusual and differs from that in LENGTHS. May be repeated.",
        ),
    ] = None,
    level: LevelOption = 0.9,
    seed: SeedOption = 0,
    draws: DrawsOption = None,
    form: FormatOption = Format.table,
    out: OutOption = None,
) -> None:
    """Age compositions from an age-length key, and their effective sample sizes."""
    from effn.age_length.alk import alk as run
    from effn.age_length.read_ages import open_ages, shared_columns
    from effn.reading.table import read_table

    check_out(out)
    assigned = _assigned_columns(age_column or [])
    hauls = read(lengths, reading)
    text: dict[str, Any] = {name: reading.get(name) for name in ("encoding", "decimal")}
    aged = open_ages(ages, hauls, species=reading.get("species"), **text)
    with warnings.catch_warnings():
        # The result's notes repeat every warning.
        warnings.simplefilter("ignore", EffnWarning)
        result = run(
            hauls,
            aged,
            method,
            ageing_error=None if ageing_error is None else read_table(ageing_error, **text),
            double_reads=None if double_reads is None else read_table(double_reads, **text),
            ageing_cv=ageing_cv,
            min_age=min_age,
            plus_group=plus_group,
            pool_keys=pool_keys,
            age_columns=shared_columns(aged, reading) | assigned,
            reads_species=reads_species or (reading.get("species") if double_reads else None),
            level=level,
            seed=seed,
            sampling=sampling_for(draws),
            progress=True,
        )
    finish(result, form, out)


def _assigned_columns(assignments: list[str]) -> dict[str, str]:
    columns = {}
    for assignment in assignments:
        role, _, column = (part.strip() for part in assignment.partition("="))
        if not (role and column):
            raise InputError(f"--age-column takes ROLE=COL, as in age=rings; got {assignment!r}.")
        columns[role.lower()] = column
    return columns
