"""`effn assess`."""

import shlex
from pathlib import Path
from typing import Annotated, Any

import typer

from effn.cli.options import Format, FormatOption, LevelOption, OutOption, SeedOption
from effn.cli.output import check_out, finish, tell
from effn.cli.reading import read, with_reading
from effn.errors import InputError

_TABLES = ("catch", "index", "biology")


def _file(text: str) -> Any:
    return typer.Option(metavar="FILE", help=text)


@with_reading
def assess(
    reading: dict[str, Any],
    file: Annotated[
        Path | None, typer.Argument(metavar="FILE", help="Ages sampled from the catch, by haul.")
    ] = None,
    catch: Annotated[Path | None, _file("Columns year and catch; optionally cv.")] = None,
    index: Annotated[
        Path | None, _file("Columns year and index; optionally cv, timing, measures, series, age.")
    ] = None,
    biology: Annotated[
        Path | None,
        _file("Columns age, weight, maturity, natural_mortality. The last age is the plus group."),
    ] = None,
    example: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write simulated input files here, and stop.")
    ] = None,
    catch_in: Annotated[
        str, typer.Option(metavar="weight|numbers", help="What the catches count.")
    ] = "weight",
    selectivity: Annotated[
        str, typer.Option(metavar="logistic|free", help="The fishery's selectivity at age.")
    ] = "logistic",
    flat_from: Annotated[
        int | None, typer.Option(metavar="AGE", help="Free selectivity is constant from this age.")
    ] = None,
    recruitment_sd: Annotated[
        float, typer.Option(help="Spread allowed to log year-class strength; inf for any.")
    ] = 1.0,
    spawning_time: Annotated[
        float, typer.Option(help="Fraction of the year that passes before spawning.")
    ] = 0.0,
    sampling_method: Annotated[
        str, typer.Option(metavar="NAME", help="The method of `effn estimate` that gives n′.")
    ] = "pml",
    trend: Annotated[
        bool | None,
        typer.Option(help="Remove trends from the lack of fit. By default, if it is significant."),
    ] = None,
    project: Annotated[
        str, typer.Option(metavar="X,X,...", help="A multiple of the last F for each future year.")
    ] = "1,1,1",
    bootstrap: Annotated[
        int, typer.Option(metavar="N", help="Intervals from N refits, not the delta method.")
    ] = 0,
    level: LevelOption = 0.9,
    seed: SeedOption = 0,
    form: FormatOption = Format.table,
    out: OutOption = None,
) -> None:
    """Assess a stock, weighting its age compositions by n″.

    Fits a separable age-structured model to catches, an index and ages, inside Candy's five-step
    procedure. To try it, start with `effn assess --example DIR`.
    """
    tables = {"catch": catch, "index": index, "biology": biology}
    if example is not None:
        if file or out or any(tables.values()):
            raise InputError("--example only writes input files. Give it without files or --out.")
        _write_example(example, seed)
        return
    if file is None or catch is None or index is None or biology is None:
        missing = ["FILE"] * (file is None) + [f"--{n}" for n in _TABLES if tables[n] is None]
        raise InputError(
            f"Missing {', '.join(missing)}. For files to try or to copy the layout from, run: "
            "effn assess --example DIR"
        )
    from effn.assessment import assess as api
    from effn.reading.table import read_table

    check_out(out, api.AssessResult.table_file)
    text: dict[str, Any] = {name: reading.get(name) for name in ("encoding", "decimal")}
    result = api.assess(
        read(file, reading),
        catch=read_table(catch, **text),
        index=read_table(index, **text),
        biology=read_table(biology, **text),
        catch_in=catch_in,
        selectivity=selectivity,
        flat_from=flat_from,
        recruitment_sd=recruitment_sd,
        spawning_time=spawning_time,
        sampling_method=sampling_method,
        trend=trend,
        project=_multiples(project),
        bootstrap=bootstrap,
        level=level,
        seed=seed,
    )
    finish(result, form, out)


def _multiples(text: str) -> list[float]:
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise InputError(f"--project needs numbers such as 1,0.8,0.8; got {text!r}.") from None


def _write_example(folder: Path, seed: int) -> None:
    from effn.assessment import simulate_fishery
    from effn.results.write import csv_text, write_file

    fishery = simulate_fishery(seed=seed)
    tables = {name: getattr(fishery, name) for name in (*_TABLES, "truth")}
    tables = {"hauls": fishery.hauls.to_frame(), **tables}
    files = {folder / f"{name}.csv": csv_text(table).encode() for name, table in tables.items()}
    # Files already there go first: a different one is refused before any new one is written.
    for path in sorted(files, key=Path.exists, reverse=True):
        write_file(path, files[path])
    tell(f"Wrote a simulated fishery to {folder}: {', '.join(f'{name}.csv' for name in tables)}")
    options = [part for name in _TABLES for part in (f"--{name}", str(folder / f"{name}.csv"))]
    tell(f"Next: effn assess {shlex.join([str(folder / 'hauls.csv'), *options])}")
