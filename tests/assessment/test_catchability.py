from itertools import product

import numpy as np
import pandas as pd
import pytest
from assessment_support import (
    AGES,
    EFFORT,
    NATURAL,
    SELECTIVITY,
    YEARS,
    Q,
    TrueStock,
    labelled,
    noisy,
)
from scipy import stats
from statsmodels.formula.api import wls

from effn import InputError
from effn.assessment import VPA, Catchability, Index, compare, fit

GPS, GEAR = 0.3, 0.15
FLEETS = {"inshore": Q * SELECTIVITY * np.exp(-0.05 * AGES), "offshore": Q * SELECTIVITY**1.5}
KINDS = list(product(FLEETS, (0, 1), (0, 1)))
TERMS = ["fleet:age", "gps", "gear"]


def catchability(fleet, gps, gear):
    return FLEETS[fleet] * np.exp(GPS * gps + GEAR * gear)


def share(place, fleet, gps, gear):
    with_it = (0.3 + 0.02 * place, 0.06 * place, 0.2 + 0.003 * place**2)
    has = (fleet == "offshore", gps, gear)
    return np.prod([p if yes else 1 - p for p, yes in zip(with_it, has, strict=True)])


EFFORTS = pd.DataFrame(
    [(year, *kind, EFFORT[i] * share(i, *kind)) for i, year in enumerate(YEARS) for kind in KINDS],
    columns=["year", "fleet", "gps", "gear", "effort"],
)
LOG_Q = np.array([sum(share(i, *k) * np.log(catchability(*k)) for k in KINDS) for i in range(11)])
TRUE = TrueStock(EFFORT[:, None] * np.exp(LOG_Q))
OBSERVED = pd.DataFrame(
    [
        (YEARS[i], age, *kind, 5 + i, (5 + i) * q * fish)
        for i, kind in product((9, 10), KINDS)
        for age, q, fish in zip(AGES, catchability(*kind), TRUE.during(0.5, 0.6)[i], strict=True)
    ],
    columns=["year", "age", "fleet", "gps", "gear", "effort", "catch"],
)
POPULATION = VPA(labelled(TRUE.catch), NATURAL)


def test_observers_and_total_effort_share_one_catchability():
    link = Catchability(
        terms=TERMS, effort=EFFORTS, catch_rates=OBSERVED, timing=(0.5, 0.6), weight=(1, 3)
    )
    fitted = fit(POPULATION, [Index(TRUE.numbers), link])
    np.testing.assert_allclose(fitted.stock.numbers, TRUE.numbers, rtol=1e-6)
    estimates = fitted.parameters.estimate.filter(like="catchability")
    assert len(estimates) == 24
    assert estimates["catchability: gps=1"] == pytest.approx(GPS)
    assert estimates["catchability: gear=1"] == pytest.approx(GEAR)
    ratio = FLEETS["offshore"][3] / FLEETS["inshore"][0]
    assert estimates["catchability: fleet=offshore, age=4"] == pytest.approx(np.log(ratio))


def test_the_inner_step_is_weighted_least_squares():
    rng = np.random.default_rng(0)
    rates = OBSERVED.assign(catch=noisy(OBSERVED.catch, 0.3, rng), weight=rng.uniform(1, 9, 176))
    link = Catchability(terms=TERMS, catch_rates=rates, timing=(0.5, 0.6))
    fitted = fit(POPULATION, [Index(TRUE.numbers), link])
    fish = fitted.stock.numbers_during(0.5, 0.6)[rates.year - 1990, rates.age - 1]
    data = rates.assign(y=np.log(rates.catch / rates.effort / fish))
    reference = wls("y ~ C(fleet):C(age) + gps + gear", data, weights=data.weight).fit()
    assert fitted.parameters.estimate["catchability: gps=1"] == pytest.approx(reference.params.gps)
    assert fitted.series.sum_of_squares.iloc[1] == pytest.approx(reference.ssr)


def test_the_anova_table_finds_the_terms_that_matter():
    """Two fleets with their own catches, the same selectivity and different catchabilities."""
    rng = np.random.default_rng(0)
    efforts = {"small": EFFORT * np.linspace(0.7, 0.3, 11), "large": EFFORT[::-1] * 0.3}
    partial = {
        fleet: noisy(np.outer(effort, SELECTIVITY) * Q * power, 0.2, rng)
        for (fleet, effort), power in zip(efforts.items(), (1, 1.6), strict=True)
    }
    true = TrueStock(sum(partial.values()))
    rates = pd.DataFrame(
        [
            (YEARS[y], AGES[a], fleet, efforts[fleet][y], caught)
            for fleet, fishing in partial.items()
            for (y, a), caught in np.ndenumerate(fishing * true.during(0, 1))
        ],
        columns=["year", "age", "fleet", "effort", "catch"],
    )
    population, survey = VPA(labelled(true.catch), NATURAL), Index(noisy(true.numbers, 0.2, rng))
    models = [[], ["fleet"], ["age"], ["age", "fleet"], ["age", "fleet", "age:fleet"]]
    fits = {
        "+".join(terms): fit(population, [survey, Catchability(terms=terms, catch_rates=rates)])
        for terms in models
    }
    table = compare(fits)
    assert table.df_change.tolist() == [21, 20, 11, 10, 0]
    assert (table.p_value[:3] < 1e-6).all()
    assert table.p_value[3] > 0.01
    reduced, full = list(fits.values())[-2:]
    ratio = (reduced.sum_of_squares / full.sum_of_squares - 1) * full.df / 10
    assert table.p_value[3] == pytest.approx(stats.f.sf(ratio, 10, 363 - 21 - 1 - 22))
    with pytest.raises(InputError, match="other data or weights"):
        compare({"full": full, "survey alone": fit(population, survey)})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "effort, catch_rates or both"),
        ({"terms": ["vessel"], "effort": EFFORTS}, "columns year, vessel, effort"),
        ({"terms": ["fleet"], "effort": EFFORTS.assign(effort=1)}, "cannot tell fleet=offshore"),
        ({"catch_rates": OBSERVED.assign(catch=OBSERVED.index)}, "catch 0 in row 0"),
        ({"effort": EFFORT * (YEARS != 1992)}, "Effort is 0 for year 1992"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(InputError, match=message):
        fit(POPULATION, Catchability(**options))
