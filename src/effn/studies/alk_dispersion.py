"""The dispersion of Candy (2009) as more fish are aged, with and without reader error."""

import numpy as np
import pandas as pd

from effn.age_length.candy import dispersions
from effn.age_length.reading import from_cv
from effn.age_length.two_phase import TwoPhaseDesign
from effn.classical.maximum_likelihood import pml
from effn.errors import InputError
from effn.simulation.checks import number, whole
from effn.studies import scores
from effn.studies.definition import Settings, Study

_DESIGN = TwoPhaseDesign()


def _aged(settings: Settings) -> int:
    return round(settings["percent_aged"] / 100 * _DESIGN.hauls * _DESIGN.fish)


def check(settings: Settings) -> bool:
    if number("percent_aged", settings["percent_aged"], least=0.1) > 100:
        raise InputError(f"percent_aged cannot be over 100; got {settings['percent_aged']}.")
    for cv in settings["ageing_cvs"]:
        number("Each of ageing_cvs", cv, least=0)
    whole("keys", settings["keys"], 2)
    return True


def run(settings: Settings, seed: int) -> pd.DataFrame:
    """One year of Model 1, aged at random and without error, then put through the method."""
    rng = np.random.default_rng(seed)
    sample, key = TwoPhaseDesign(aged=_aged(settings)).draw(rng)
    length_size = pml(sample).n_eff
    rows = []
    for cv in settings["ageing_cvs"]:
        row = {"ageing_cv": cv}
        for name, count_empty in {"dispersion": False, "dispersion_all_ages": True}.items():
            row[name], _ = dispersions(
                sample.composition,
                length_size,
                key,
                rng,
                error=from_cv(cv, key.ages[-1]) if cv else None,
                replicates=settings["keys"],
                count_empty_classes=count_empty,
            )
        rows.append(row)
    return pd.DataFrame(rows)


def summarise(rows: pd.DataFrame, options: Settings) -> dict[str, pd.DataFrame]:
    def score(cell: pd.DataFrame) -> dict[str, float]:
        found = {}
        for name in ("dispersion", "dispersion_all_ages"):
            found[name], found[f"{name}_mcse"] = scores.mean_and_error(
                cell[name], cell["replicate"]
            )
        return found

    return {"summary": scores.per_group(rows, ["percent_aged", "ageing_cv"], score)}


STUDY = Study(
    question="How does the dispersion of Candy (2009) fall as more fish are aged?",
    grid={"percent_aged": [1, 2, 5, 10]},
    options={"ageing_cvs": [0, 0.025, 0.05, 0.1], "keys": 200},
    replicates=20,
    run=run,
    summarise=summarise,
    check=check,
)
