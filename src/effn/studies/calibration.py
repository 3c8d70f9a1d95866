"""The posterior n′ against the theoretical n′, from 5 hauls to 100."""

from typing import Any

import numpy as np
import pandas as pd

from effn import formulas
from effn.hauls import Hauls
from effn.simulation import simulate
from effn.simulation.checks import number, whole
from effn.simulation.draws import draw_counts, omega_from_phi, pack_hauls
from effn.simulation.population import Population
from effn.studies import fits, ranks
from effn.studies.definition import Settings, Study
from effn.studies.scores import accuracy, per_group

_CELL = ["kind", "hauls", "fish", "phi"]


def _check(settings: Settings) -> bool:
    whole("hauls", settings["hauls"], 2)
    whole("rank_years", settings["rank_years"], 0)
    number("omega_spread", settings["omega_spread"], least=0)
    fits.check_methods(settings)
    if number("phi", settings["phi"], least=1) >= whole("fish", settings["fish"], 2):
        return False
    simulate(fixed_phi=True, **{name: settings[name] for name in (*_CELL, "years")})
    return True


def _fishery(settings: Settings, rng: np.random.Generator) -> tuple[Hauls, list[float]]:
    """Candy's Model 1 and its true n′, with the cell's φ as the median over years.

    With one ω in every year, pooling would have nothing to lose.
    """
    stock, kind, years = Population(), settings["kind"], settings["years"]
    typical = omega_from_phi(settings["phi"], settings["fish"])
    omegas = typical * rng.lognormal(0, settings["omega_spread"], int(years))
    sizes = rng.poisson(settings["fish"], (years, settings["hauls"]))
    proportions = stock.proportions(kind, years, rng)
    counts = [draw_counts(*year, rng) for year in zip(proportions, omegas, sizes, strict=True)]
    hauls = pack_hauls(counts, stock.classes(kind), kind)
    return hauls, [
        float(formulas.n_eff(omega, sample.haul_sizes)) if sample.hauls else np.nan
        for omega, sample in zip(omegas, hauls.samples, strict=True)
    ]


def _run(settings: Settings, seed: int) -> pd.DataFrame:
    data_rng, *rank_rngs = np.random.default_rng(seed).spawn(3)
    frames = [
        fits.estimates(*_fishery(settings, data_rng), settings, seed).assign(quantity="n_eff")
    ]
    for method, rng in zip(("bayes", fits.POOLED), rank_rngs, strict=True):
        if settings["rank_years"] and method in settings["methods"]:
            frames.append(ranks.ranks(method, settings, rng))
    return pd.concat(frames, ignore_index=True)


def _scores(rows: pd.DataFrame) -> dict[str, Any]:
    return {**accuracy(rows), "flagged": int(rows["flagged"].sum())}


def _scored(rows: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    table = per_group(rows, [*by, "method"], _scores)
    baseline = table["rms_error"].where(table["method"] == "pml")
    pml = baseline.groupby([table[name] for name in by]).transform("first")
    return table.assign(rms_to_pml=table["rms_error"] / pml)


def _summarise(rows: pd.DataFrame, options: Settings) -> dict[str, pd.DataFrame]:
    is_rank = rows["quantity"] != "n_eff"
    # Numbered across cells, so that averages over cells count every independent replicate.
    rows = rows.assign(replicate=rows.groupby([*_CELL, "replicate"]).ngroup())
    tables = {
        "summary": _scored(rows[~is_rank], _CELL),
        "by_size": _scored(rows[~is_rank], ["hauls", "fish"]),
        "by_hauls": _scored(rows[~is_rank], ["hauls"]),
    }
    if is_rank.any():
        tables["ranks"] = per_group(rows[is_rank], ["method", "quantity"], ranks.histogram)
    return tables


STUDY = Study(
    question="Is the full likelihood better than the profile, and are its intervals honest?",
    grid={
        "kind": ["length", "age"],
        "hauls": [5, 10, 30, 100],
        "fish": [5, 50, 150],
        "phi": [1.2, 3, 10],
    },
    options={
        "years": 20,
        "omega_spread": 0.3,
        "methods": ["bayes", fits.POOLED, "mle", "pml", "design"],
        "rank_years": 2,
        **fits.SHORT_CHAINS,
    },
    replicates=10,
    check=_check,
    run=_run,
    summarise=_summarise,
    shown=[
        *(*_CELL, "method", "fits", "failed", "flagged"),
        *("bias", "rms_error", "width", "coverage", "coverage_mcse"),
    ],
)
