import numpy as np
import pandas as pd
import pytest
from assessment_support import (
    AGES,
    EFFORT,
    MATURITY,
    NATURAL,
    SELECTIVITY,
    WEIGHT,
    YEARS,
    Q,
    TrueStock,
    labelled,
    noisy,
)
from scipy import stats

from effn import EffnWarning, InputError
from effn.assessment import (
    VPA,
    Biology,
    Catch,
    Catchability,
    Composition,
    Index,
    Recruitment,
    Separable,
    bootstrap,
    fit,
    objective,
)

TRUE = TrueStock()
SURVEY = 1e-5 * TRUE.during(0.5, 0.75)
BIOMASS = TRUE.during(0, 1) @ WEIGHT
spawning = Biology(WEIGHT, MATURITY).spawning_biomass


def assert_recovered(fitted, true=TRUE):
    assert fitted.diagnostics.ok
    np.testing.assert_allclose(fitted.stock.numbers, true.numbers, rtol=1e-6)
    np.testing.assert_allclose(fitted.stock.fishing_mortality, true.fishing, rtol=1e-6)


@pytest.mark.parametrize("effort", [None, EFFORT])
def test_separable_recovers_the_truth_from_exact_catches(effort):
    assert_recovered(fit(Separable(YEARS, AGES, NATURAL, effort=effort), Catch(TRUE.catch)))


@pytest.mark.parametrize("plus_group", [True, False])
def test_three_indices_recover_the_truth_and_their_own_parameters(plus_group):
    true = TrueStock(plus_group=plus_group)
    biomass = 3 * (true.during(0, 1) @ WEIGHT) ** 0.4
    links = [
        Index(1e-5 * true.during(0.5, 0.75), timing=(0.5, 0.75), name="survey"),
        Index(biomass, weight_at_age=WEIGHT, timing=(0, 1), power=True, weight=2, name="biomass"),
        Catchability(effort=EFFORT),
    ]
    fitted = fit(VPA(labelled(true.catch), NATURAL, plus_group=plus_group), links)
    assert_recovered(fitted, true)
    wanted = {
        "survey: log_q": np.log(1e-5),
        "biomass: log_q": np.log(3),
        "biomass: power": 0.4,
        "catchability: log_q": np.log(Q * SELECTIVITY[0]),
        "catchability: age=3": np.log(SELECTIVITY[2] / SELECTIVITY[0]),
    }
    assert fitted.parameters.estimate[list(wanted)].to_dict() == pytest.approx(wanted, abs=1e-5)
    assert fitted.df == 121 + 11 + 121 - 21 - 1 - 2 - 11


@pytest.mark.parametrize(
    "link",
    [
        Index(SURVEY * AGES, timing=(0.5, 0.75), catchability="age"),
        Index(SURVEY * 1e-6, timing=(0.5, 0.75), error="linear"),
        Index(SURVEY * SELECTIVITY, timing=(0.5, 0.75), catchability="fishery"),
        Index(labelled(SURVEY).iloc[::-2, 2:], timing=(0.5, 0.75)),
    ],
)
def test_each_kind_of_index_recovers_the_truth(link):
    population = Separable(YEARS, AGES, NATURAL, flat_from=6)
    assert_recovered(fit(population, [Catch(TRUE.catch), link]))


def test_a_vpa_takes_years_without_catch():
    fishing = TRUE.fishing.copy()
    fishing[[4, -1]] = 0
    true = TrueStock(fishing)
    assert_recovered(fit(VPA(true.catch, NATURAL), Index(true.numbers)), true)


def integrated_links(observed, sizes, true=TRUE):
    return [
        Catch(true.catch @ WEIGHT, weight_at_age=WEIGHT, sd=0.05),
        Index(true.during(0, 1) @ WEIGHT, weight_at_age=WEIGHT, timing=(0, 1), sd=0.2),
        Composition(observed, sizes),
    ]


def test_compositions_recover_logistic_selectivity():
    true = TrueStock(Q * np.outer(EFFORT, 1 / (1 + np.exp(-1.3 * (AGES - 3.4)))))
    population = Separable(YEARS, AGES, NATURAL, selectivity="logistic")
    fitted = fit(population, integrated_links(true.catch, 80.5, true))
    assert_recovered(fitted, true)
    assert fitted.parameters.estimate["selectivity_midpoint"] == pytest.approx(3.4)


def test_composition_term_is_the_multinomial_likelihood():
    rng = np.random.default_rng(0)
    sizes = rng.integers(20, 90, 11)
    counts = rng.multinomial(sizes, TRUE.catch / TRUE.catch.sum(axis=1, keepdims=True))
    assert (counts == 0).any()
    population = Separable(YEARS, AGES, NATURAL)
    stock = population.stock(population.start(0.3))
    expected = stock.catch / stock.catch.sum(axis=1, keepdims=True)
    residuals = Composition(counts, sizes).term(population.grid).residuals(stock)
    best, ours = (
        sum(map(stats.multinomial.logpmf, counts, sizes, p))
        for p in (counts / sizes[:, None], expected)
    )
    assert residuals @ residuals == pytest.approx(2 * (best - ours))


def test_covariance_is_the_inverse_of_the_likelihoods_curvature():
    population = Separable(YEARS, AGES, NATURAL, flat_from=6)
    fitted = fit(population, integrated_links(TRUE.catch, 300))
    covariance = fitted.covariance.to_numpy()[: len(fitted.point), : len(fitted.point)]
    root = np.linalg.cholesky(covariance)
    for direction in np.random.default_rng(0).standard_normal((5, len(root))) * 0.003:
        rises = [
            fitted.objective.sum_of_squares(fitted.point + s * root @ direction) for s in (-1, 1)
        ]
        assert np.mean(rises) == pytest.approx(direction @ direction, rel=1e-3)


def test_recruitment_penalty_settles_a_year_class_that_no_data_show():
    population = Separable(YEARS, AGES, NATURAL, effort=EFFORT)
    catch = labelled(TRUE.catch.copy())
    catch.loc[2000, 1] = np.nan
    with pytest.warns(EffnWarning, match=r"log_recruits\[2000\].*not identified"):
        fit(population, Catch(catch, sd=0.01))
    fitted = fit(population, [Catch(catch, sd=0.01), Recruitment(sd=0.5)])
    last = fitted.parameters.loc["log_recruits[2000]"]
    assert last.estimate == pytest.approx(fitted.parameters.estimate.iloc[-1], abs=1e-4)
    assert last.standard_error == pytest.approx(0.5 * np.sqrt(1 + 1 / 20), rel=0.01)


@pytest.mark.parametrize(
    "links",
    [
        [Index(SURVEY)],
        [Composition(TRUE.catch, 100)],
        [Catch(TRUE.catch.sum(axis=1)), Index(BIOMASS, weight_at_age=WEIGHT)],
    ],
)
def test_an_unidentified_model_gives_no_interval(links):
    with pytest.warns(EffnWarning, match="not identified"):
        fitted = fit(Separable(YEARS, AGES, NATURAL), links)
    assert np.isnan(fitted.interval(spawning).lower).all()
    assert fitted.parameters.standard_error.isna().all()
    with pytest.raises(InputError, match="cannot be bootstrapped"):
        bootstrap(fitted)


def test_a_fit_cut_short_says_so(monkeypatch):
    monkeypatch.setattr(objective, "_MOST_STEPS", 3)
    with pytest.warns(EffnWarning, match="did not converge"):
        fitted = fit(Separable(YEARS, AGES, NATURAL, effort=EFFORT), Catch(TRUE.catch))
    assert not fitted.sound


def test_an_error_stated_too_small_is_noticed():
    catch = noisy(TRUE.catch, 0.3, np.random.default_rng(0))
    population = Separable(YEARS, AGES, NATURAL, effort=EFFORT)
    assert fit(population, Catch(catch, sd=0.3)).diagnostics.ok
    with pytest.warns(EffnWarning, match="for catch.*too narrow"):
        fit(population, Catch(catch, sd=0.1))


@pytest.mark.parametrize(
    ("links", "message"),
    [
        ([Catch(labelled(TRUE.catch).T)], "Years are rows"),
        ([Catch(TRUE.catch * (AGES != 3))], "no logarithm, for year 1990, age 3"),
        ([Catch(TRUE.catch), Catch(TRUE.catch)], "same name"),
        ([Catch(TRUE.catch), Composition(TRUE.catch, 50)], "Give it an sd"),
        ([Catch(TRUE.catch, sd=0.1, weight=2)], "not both"),
        ([Catch(TRUE.catch, sd=0)], "above 0"),
        ([Index(SURVEY, timing=7)], "fraction of the year"),
        ([Index(BIOMASS, catchability="age")], "no ages"),
        ([Index(BIOMASS, power=True, error="linear")], "needs error='log'"),
        ([Composition(TRUE.catch, pd.Series({1990: 50}))], "size above 0 for year 1991"),
        ([Composition(labelled(TRUE.catch).iloc[:, 1:], 50)], "Write 0 for no fish"),
        ([], "one or more link"),
    ],
)
def test_bad_links(links, message):
    with pytest.raises(InputError, match=message):
        fit(Separable(YEARS, AGES, NATURAL), links)
