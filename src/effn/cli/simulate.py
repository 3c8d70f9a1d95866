"""`effn simulate`."""

from pathlib import Path
from typing import Annotated

import typer

from effn.cli.assignments import read_assignments
from effn.cli.options import Format, SeedOption
from effn.cli.output import print_data, tell


def simulate(
    model: Annotated[
        int,
        typer.Option(
            help="1: every year alike. 2: random selectivity. 3: a trend in selectivity. "
            "4: random recruitment and mortality. 5: trends in both."
        ),
    ] = 1,
    kind: Annotated[str, typer.Option(metavar="length|age", help="The classes.")] = "length",
    years: Annotated[int, typer.Option(help="Years of fishing.")] = 20,
    hauls: Annotated[int, typer.Option(help="Hauls in each year.")] = 100,
    fish: Annotated[float, typer.Option(help="Mean number of fish measured in a haul.")] = 150,
    phi: Annotated[float, typer.Option(help="Mean overdispersion: fish divided by n′.")] = 10,
    phi_cv: Annotated[float, typer.Option(help="Variation in phi beyond the Poisson.")] = 0.1,
    fixed_phi: Annotated[
        bool, typer.Option("--fixed-phi", help="Use --phi itself in every year.")
    ] = False,
    fixed_fish: Annotated[
        bool, typer.Option("--fixed-fish", help="Use --fish itself in every haul.")
    ] = False,
    tau: Annotated[
        float | None, typer.Option(help="Add Dirichlet process error of this concentration.")
    ] = None,
    assignments: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="NAME=VALUE",
            help="A parameter of the population, such as mortality=0.2 or bins=300,500,700.",
        ),
    ] = None,
    seed: SeedOption = 0,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Folder for hauls.csv, truth.csv and expected.csv."),
    ] = None,
) -> None:
    """Simulate hauls whose true effective sample size is known (Candy 2008).

    Without --out, the hauls are printed as CSV.
    """
    from effn import simulation
    from effn.errors import InputError
    from effn.results.write import csv_text, write_file
    from effn.simulation.population import Population

    population = read_assignments(assignments)
    Population.of_model(model, population)  # Refuses names that have a flag of their own.
    fishery = simulation.simulate(
        model,
        kind=kind,
        years=years,
        hauls=hauls,
        fish=fish,
        phi=phi,
        seed=seed,
        phi_cv=phi_cv,
        fixed_phi=fixed_phi,
        fixed_fish=fixed_fish,
        tau=tau,
        **population,
    )
    if out is None:
        print_data(fishery.hauls.to_frame(), Format.csv)
        tell("Add --out DIR to keep the true n′ as well.")
        return
    tables = {
        "hauls": fishery.hauls.to_frame(),
        "truth": fishery.truth,
        "expected": fishery.expected,
    }
    files = {out / f"{name}.csv": csv_text(table).encode() for name, table in tables.items()}
    # Check all three first, so that one run's truth never sits beside another's hauls.
    for path, content in files.items():
        if path.exists() and not (path.is_file() and path.read_bytes() == content):
            raise InputError(f"{path} already exists. Remove it or choose another folder.")
    for path, content in files.items():
        write_file(path, content)
    tell(f"Wrote hauls.csv, truth.csv and expected.csv to {out}")
    tell(f"Next: effn estimate {out / 'hauls.csv'}")
