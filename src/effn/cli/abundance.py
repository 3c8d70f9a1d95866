"""`effn abundance`."""

from pathlib import Path
from typing import Annotated

import typer

from effn.cli.options import Format, FormatOption, LevelOption, OutOption
from effn.cli.output import check_out, finish, tell
from effn.errors import InputError

Column = str | None


def _column(flag: str, text: str) -> typer.models.OptionInfo:
    return typer.Option(flag, metavar="COL", help=f"With --effort: {text}")


def abundance(
    surveys: Annotated[
        Path | None,
        typer.Argument(
            metavar="SURVEYS", help="Table of date, length, mean and variance; or hauls."
        ),
    ] = None,
    catches: Annotated[
        Path | None, typer.Argument(metavar="CATCHES", help="Table of date, length and catch.")
    ] = None,
    asymptote: Annotated[
        float | None, typer.Option(help="Asymptotic size, in the units of the data. Required.")
    ] = None,
    k: Annotated[float | None, typer.Option(help="Growth rate per year. Required.")] = None,
    shape: Annotated[
        str, typer.Option(help="von-bertalanffy, gompertz, logistic, or Richards's m.")
    ] = "von-bertalanffy",
    effort: Annotated[
        Column, typer.Option(metavar="COL", help="Read SURVEYS as hauls with this effort column.")
    ] = None,
    bins: Annotated[
        str | None,
        typer.Option(metavar="START:STOP:STEP|E1,E2,...", help="Lower edges of the size classes."),
    ] = None,
    z: Annotated[float | None, typer.Option(help="Fix the yearly rate of unobserved loss.")] = None,
    flat_q_from: Annotated[
        float | None, typer.Option(metavar="SIZE", help="Give all classes from this size one q.")
    ] = None,
    free_q: Annotated[
        bool, typer.Option("--free-q", help="Let q jump between neighbouring classes.")
    ] = False,
    integration: Annotated[
        str, typer.Option(metavar="monotone|trapezoid", help="trapezoid is the paper's rule.")
    ] = "monotone",
    level: LevelOption = 0.9,
    form: FormatOption = Format.table,
    out: OutOption = None,
    year: Annotated[Column, _column("--year", "the column that tells surveys apart.")] = None,
    haul: Annotated[Column, _column("--haul", "the column or columns of haul ids.")] = None,
    class_: Annotated[Column, _column("--class", "the column of sizes.")] = None,
    count: Annotated[Column, _column("--count", "the column of fish measured.")] = None,
    weight: Annotated[Column, _column("--weight", "fish caught, if not all were measured.")] = None,
    encoding: Annotated[str | None, typer.Option(metavar="NAME", help="Text encoding.")] = None,
    decimal: Annotated[str | None, typer.Option(metavar=".|,", help="Decimal mark.")] = None,
    example: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write simulated inputs here, and stop.")
    ] = None,
) -> None:
    """Estimate abundance from catches and surveys by size (Parrack 1992).

    To try it, start with: effn abundance --example sizes
    """
    if example is not None:
        if surveys is not None:
            raise InputError("--example only writes simulated files. Give it alone.")
        return _write_example(example)
    if surveys is None or catches is None or asymptote is None or k is None:
        raise InputError(
            "Give SURVEYS, CATCHES, --asymptote and --k. "
            "For files to try, run: effn abundance --example sizes"
        )
    from effn.size_based import abundance as api

    check_out(out, api.AbundanceResult.table_file)
    columns = {"year": year, "haul": haul, "class_": class_, "count": count, "weight": weight}
    reading = {**columns, "encoding": encoding, "decimal": decimal}
    result = api.abundance(
        surveys,
        catches,
        asymptote=asymptote,
        k=k,
        shape=shape,
        effort=effort,
        bins=bins,
        z=z,
        flat_q_from=flat_q_from,
        free_q=free_q,
        integration=integration,
        level=level,
        reading={name: value for name, value in reading.items() if value is not None},
    )
    finish(result, form, out)


def _write_example(folder: Path) -> None:
    from effn.results.write import csv_text, write_file
    from effn.size_based.example import simulate_sizes

    stock = simulate_sizes()
    for name in ("hauls", "surveys", "catches", "truth"):
        write_file(folder / f"{name}.csv", csv_text(getattr(stock, name)))
    tell(f"Wrote hauls.csv, surveys.csv, catches.csv and truth.csv to {folder}")
    tell(f"The true abundance is {stock.truth['abundance'].sum():,} fish, and z is {stock.z:g}.")
    tell(
        f"Next: effn abundance {folder / 'hauls.csv'} {folder / 'catches.csv'} --effort effort "
        f"--asymptote {stock.asymptote:g} --k {stock.k:g}"
    )
