"""effn estimate"""

from pathlib import Path
from typing import Annotated, Any

import typer

import effn
from effn.cli import options, output
from effn.cli.reading import read, with_reading
from effn.methods.method import Pooling
from effn.methods.registry import ESTIMATORS

_POOLING = ", ".join(ESTIMATORS.names(lambda method: method.pooling is Pooling.ON_REQUEST))
_COMPARING = ", ".join(ESTIMATORS.names(lambda method: method.takes_expected))


@with_reading
def estimate(
    file: options.HaulsArgument,
    reading: dict[str, Any],
    method: Annotated[str, options.method_option(ESTIMATORS)] = ",".join(ESTIMATORS.defaults),
    pool: Annotated[
        bool, typer.Option("--pool", help=f"Share information on ω between years ({_POOLING}).")
    ] = False,
    expected: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help=f"Table of year, class and expected ({_COMPARING})."),
    ] = None,
    level: options.LevelOption = 0.9,
    seed: options.SeedOption = 0,
    draws: options.DrawsOption = None,
    form: options.FormatOption = options.Format.table,
    out: options.OutOption = None,
) -> None:
    """Each year's effective sample size n′, with an interval."""
    output.check_out(out)
    result = effn.estimate(
        read(file, reading),
        method,
        pool=pool,
        expected=expected,
        level=level,
        seed=seed,
        sampling=options.sampling_for(draws),
        progress=True,
    )
    output.finish(result, form, out)
