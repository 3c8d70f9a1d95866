import importlib.util
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import effn

ROOT = Path(__file__).parents[1]
QUICK = effn.Sampling(draws=500, tune=200, cores=1)
ALEUTIAN_FILES = [
    f"{species}_{kind}.csv"
    for species in ("cod", "pollock", "ocean_perch")
    for kind in ("lengths", "ages")
]


def draw_counts(rng, hauls=20, fish=40, omega=15.0, p=(0.1, 0.2, 0.35, 0.25, 0.08, 0.02)):
    sizes = 1 + rng.poisson(fish * rng.uniform(0.3, 1.7, hauls))
    return rng.multinomial(sizes, rng.dirichlet(omega * np.array(p), hauls))


def long_table(years, first_year=2001):
    """A long table, zeros included, from a haul × class array for each year."""
    rows = [
        (first_year + year, haul, 10 * (1 + place), int(count))
        for year, counts in enumerate(years)
        for (haul, place), count in np.ndenumerate(np.asarray(counts))
    ]
    return pd.DataFrame(rows, columns=["year", "haul", "length", "count"])


def hauls_of(*years, **reading):
    return effn.read_hauls(long_table(years), **reading)


def aleutians(reference_data, file, **reading):
    kind = "length" if "lengths" in file else "age"
    return effn.read_hauls(reference_data / "aleutians" / file, class_=kind, **reading)


def rows_of(result, method):
    return result.table[result.table.method == method].reset_index(drop=True)


def textbook_module(name):
    spec = importlib.util.spec_from_file_location(name, ROOT / "models" / name / "textbook.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def textbook(name):
    return textbook_module(name).model


def sample_textbook(model, names):
    import nutpie

    compiled = nutpie.compile_pymc_model(model, var_names=names)
    trace = nutpie.sample(
        compiled, draws=2000, chains=4, seed=1, target_accept=0.95, progress_bar=False
    )
    return trace.posterior


def monte_carlo_error(draws):
    import arviz

    return np.asarray(arviz.mcse(np.asarray(draws), method="mean")).item()


def assert_same_distribution(one, other):
    """Means, and the mass beyond the 10% and 90% points, agree to 4 Monte Carlo errors."""
    one, other = np.asarray(one), np.asarray(other)
    low, high = np.quantile(one, [0.1, 0.9])
    for statistic in (np.log, lambda x: 1.0 * (x < low), lambda x: 1.0 * (x > high)):
        a, b = statistic(one), statistic(other)
        error = np.hypot(monte_carlo_error(a), monte_carlo_error(b))
        assert a.mean() == pytest.approx(b.mean(), abs=4 * error)
