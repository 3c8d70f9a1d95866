"""Print how the report's checks, advice and plans fare against simulated and real data.

Run as: PYTHONPATH=tests python tests/sampling_error/check_rates.py DATA_FOLDER
"""

import sys
from dataclasses import fields, replace
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
from report_support import dirichlet_year, fitted, patchy_year, schooling_year, survey

import effn
from effn.process import checks as process
from effn.sampling_error import advice
from effn.sampling_error.checks.predictive import predictive_checks
from effn.sampling_error.fitted import group_fit
from effn.simulation.departures import SCENARIOS, Survey, true_n_eff
from effn.studies.robustness import STUDY

SPECIES = ("cod", "pollock", "ocean_perch")


def alarm_rates(replicates=100):
    rng = np.random.default_rng(0)
    cases = [(dirichlet_year, 5), (dirichlet_year, 30), (schooling_year, 30), (patchy_year, 30)]
    for make, hauls in cases:
        alarms = []
        for _ in range(replicates):
            checks = predictive_checks(fitted(survey([make(rng, hauls) for _ in range(5)])))
            alarms.append((checks.variance_fails, checks.correlation_fails))
        print(make.__name__, hauls, "hauls: variance, correlation", np.mean(alarms, axis=0))


def process_alarm_rates(replicates=100):
    alarms = []
    for seed in range(replicates):
        fishery = effn.simulate(years=10, hauls=30, fish=50, tau=200, seed=seed)
        result = effn.process_error(fishery.hauls, "slof", expected=fishery.expected)
        checks = process.process_checks(process.process_fit(group_fit(result)))
        alarms.append((checks.misfit_fails, checks.correlation_fails))
    print("Dirichlet process error: misfit, correlation", np.mean(alarms, axis=0))


def advice_against_truth(series=10):
    """RMS of log(n′/truth) for mle, design and the advice, in the robustness study's surveys."""
    options = {field.name: STUDY.options.get(field.name) for field in fields(Survey)}
    for scenario, hauls in product(SCENARIOS, (30, 100)):
        design = Survey(**options | {"scenario": scenario, "hauls": hauls})
        rng = np.random.default_rng(1)
        sizes = [
            (choice.year.estimate("mle").n_eff, choice.year.design.n_eff, choice.estimate.n_eff)
            for _ in range(series)
            for choice in advice.choose(fitted(design.simulate(20, rng), "mle"))
        ]
        errors = np.log(np.array(sizes) / true_n_eff(design, 4000)[0])
        print(scenario, hauls, "hauls:", np.sqrt((errors**2).mean(axis=0)).round(2))


def advice_against_bootstrap(folder):
    reference = pd.read_csv(folder / "reference.csv").set_index(["file", "year"])["afsc_bootstrap"]
    rows = []
    for name in (f"{species}_lengths.csv" for species in SPECIES):
        for choice in advice.choose(
            fitted(effn.read_hauls(folder / name, weight="haul_weight"), "mle")
        ):
            sizes = choice.year.estimate("mle"), choice.year.design, choice.estimate
            rows.append([size.n_eff / reference[name, choice.year.sample.year] for size in sizes])
    ratios = pd.DataFrame(rows, columns=["mle", "design", "advised"]).dropna()
    print(
        len(ratios),
        "years, n′ over the bootstrap:",
        ratios.quantile([0, 0.5, 1]).round(2),
        sep="\n",
    )


def plan_against_thinning(folder):
    """Halve each real haul, and compare the refitted n′ with the plan for that many fish."""
    rng = np.random.default_rng(0)
    for species in SPECIES:
        hauls = effn.read_hauls(folder / f"{species}_lengths.csv", weight="haul_weight")
        halves = [
            rng.multivariate_hypergeometric(row, (row.sum() + 1) // 2) for row in hauls.counts
        ]
        for method in ("mle", "design"):
            whole = effn.estimate(hauls, method)
            thinned = effn.estimate(replace(hauls, counts=np.array(halves)), method).table
            planned = [
                effn.plan(whole, year=row.year, fish_per_haul=row.fish / row.hauls)["n_eff"].item()
                for row in thinned.itertuples()
            ]
            ratios = (planned / thinned["n_eff"]).quantile([0, 0.5, 1]).round(2).tolist()
            print(species, method, "planned over refitted:", ratios)


if __name__ == "__main__":
    alarm_rates()
    process_alarm_rates()
    advice_against_truth()
    advice_against_bootstrap(Path(sys.argv[1]) / "aleutians")
    plan_against_thinning(Path(sys.argv[1]) / "aleutians")
