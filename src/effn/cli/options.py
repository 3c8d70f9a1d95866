"""Options that several commands share."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from effn.methods.method import Registry
from effn.sampler.settings import Sampling
from effn.text import joined


class Format(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"


FormatOption = Annotated[
    Format, typer.Option("--format", help="A table to read, or unrounded data and nothing else.")
]
LevelOption = Annotated[float, typer.Option(help="Probability that an interval holds.")]
SeedOption = Annotated[int, typer.Option(help="The same seed gives the same numbers.")]
OutOption = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="Folder for the table, result.nc and report.html."),
]
DrawsOption = Annotated[
    int | None, typer.Option(help="Draws in each chain. Raise it if the sampler's checks fail.")
]
HaulsArgument = Annotated[
    Path, typer.Argument(metavar="FILE", help="Fish measured by haul; - for standard input.")
]


def method_option(registry: Registry[Any]) -> Any:
    return typer.Option(metavar="A,B|all", help=f"Any of {joined(registry.names(), 'and')}.")


def sampling_for(draws: int | None) -> Sampling:
    """The sampler's settings for --draws: a longer run also tunes for longer."""
    usual = Sampling()
    return usual if draws is None else Sampling(draws=draws, tune=max(usual.tune, draws // 4))
