"""effn estimate"""

from pathlib import Path
from typing import Annotated, Any

import typer

import effn
from effn.cli import options, output
from effn.cli.reading import read, with_reading


@with_reading
def estimate(
    file: options.HaulsArgument,
    reading: dict[str, Any],
    method: Annotated[
        str,
        typer.Option(
            metavar="A,B|all",
            help="Any of bayes, mle, pml, mi, dunn, glm, design, bootstrap and pennington.",
        ),
    ] = "bayes,pml,design",
    pool: Annotated[
        bool, typer.Option("--pool", help="Share information on ω between years (bayes).")
    ] = False,
    expected: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Table of year, class and expected (mi).")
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
