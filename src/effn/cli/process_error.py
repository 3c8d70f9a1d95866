"""effn process-error"""

from pathlib import Path
from typing import Annotated, Any

import typer

import effn
from effn.cli import options, output
from effn.cli.reading import read, with_reading
from effn.process.registry import PROCESS_METHODS, scalable
from effn.text import joined

_DEFAULTS = ",".join(PROCESS_METHODS.defaults)


def _from_report(what: str) -> Any:
    return typer.Option(help=f"{what} to take from an assessment's report.")


@with_reading
def process_error(
    file: options.HaulsArgument,
    reading: dict[str, Any],
    method: Annotated[str, options.method_option(PROCESS_METHODS)] = _DEFAULTS,
    expected: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="The assessment's predictions: a table of year, class and expected, "
            "CompReport.sso, or Casal2 output.",
        ),
    ] = None,
    trend: Annotated[
        bool | None,
        typer.Option(help="Remove smooth lack of fit first. By default, with 5 or more years."),
    ] = None,
    class_effects: Annotated[
        bool, typer.Option(help="Remove misfit that is the same in every year.")
    ] = True,
    sampling_method: Annotated[
        str, typer.Option(help=f"The n′ that slof scales: {joined(scalable(), 'or')}.")
    ] = "pml",
    fleet: Annotated[str | None, _from_report("Fleet or observation")] = None,
    season: Annotated[str | None, _from_report("Season")] = None,
    partition: Annotated[str | None, _from_report("Partition")] = None,
    sex: Annotated[str | None, _from_report("female, male, both, or female=2,male=1")] = None,
    level: options.LevelOption = 0.9,
    seed: options.SeedOption = 0,
    draws: options.DrawsOption = None,
    form: options.FormatOption = options.Format.table,
    out: options.OutOption = None,
) -> None:
    """n″: the effective sample size with process error added."""
    output.check_out(out)
    result = effn.process_error(
        read(file, reading),
        method,
        expected=expected,
        trend=trend,
        class_effects=class_effects,
        sampling_method=sampling_method,
        fleet=fleet,
        season=season,
        partition=partition,
        sex=sex,
        level=level,
        seed=seed,
        sampling=options.sampling_for(draws),
        progress=True,
    )
    output.finish(result, form, out)
