import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from core_support import rows_of

import effn
from effn.classical.slof import fit_slof


def dummy_coded_glm(observed, expected, sizes, years, classes, trend, class_effects):
    y, a = (grid.ravel() for grid in np.meshgrid(years - years.mean(), classes, indexing="ij"))
    columns = [pd.get_dummies(y).to_numpy(float)]
    if class_effects:
        columns.append(pd.get_dummies(a, drop_first=True).to_numpy(float))
    if trend:
        a = (a - a.mean()) / 1000
        columns.append(np.column_stack([y * a, y**2 * a, y * a**2, y**2 * a**2]))
    counts, offset = (sizes[:, None] * observed).ravel(), np.log(sizes[:, None] * expected).ravel()
    return sm.GLM(counts, np.hstack(columns), sm.families.Poisson(), offset).fit(tol=1e-12)


@pytest.mark.parametrize("class_effects", [True, False])
@pytest.mark.parametrize("model", [1, 2, 3])
def test_deviances_equal_those_of_a_dummy_coded_poisson_glm(model, class_effects):
    fishery = effn.simulate(model=model, years=12, hauls=40, seed=model)
    keep = [0, 1, 2, 5, 6, 8, 9, 11]
    observed = np.array([sample.composition for sample in fishery.hauls.samples])[keep]
    seen = observed.any(axis=0)
    observed, classes = observed[:, seen], fishery.hauls.classes[seen].astype(float)
    expected = np.random.default_rng(0).dirichlet(3000 * observed.mean(axis=0) + 1, len(keep))
    arguments = observed, expected, fishery.truth.n_eff.to_numpy()[keep], np.array(keep), classes
    slof = fit_slof(*arguments, trend=True, class_effects=class_effects, always_full=True)
    for fit, trend in ((slof.minimal, False), (slof.full, True)):
        oracle = dummy_coded_glm(*arguments, trend, class_effects)
        assert fit.deviance == pytest.approx(oracle.deviance, abs=1e-6)
        assert fit.df == oracle.df_resid
        assert fit.residuals.ravel() == pytest.approx(oracle.resid_pearson, abs=1e-4)


def test_without_process_error_nothing_is_removed_or_scaled():
    result = effn.process_error(effn.simulate(model=1).hauls, "slof")
    assert result.details["dispersion"].model.tolist() == ["minimal"]
    assert (result.table.dispersion < 1).all()
    assert (result.table.n_total == result.table.n_eff).all()
    assert np.isinf(result.table.n_process).all()
    assert "not scaled" in result.table.note[0]


def test_systematic_misfit_goes_to_the_full_model():
    hauls = effn.simulate(model=3).hauls
    result = effn.process_error(hauls, "slof")
    minimal, full = result.details["dispersion"].to_dict("records")
    assert (minimal["used"], full["used"]) == (False, True)
    assert full["dispersion"] < 0.7 * minimal["dispersion"]
    rows = rows_of(result, "slof")
    np.testing.assert_allclose(rows.n_total, rows.n_eff / full["dispersion"])
    np.testing.assert_allclose(1 / rows.n_total, 1 / rows.n_eff + 1 / rows.n_process)
    paper = effn.process_error(hauls, "slof", count_empty_classes=True)
    assert paper.details["dispersion"].df.tolist() == [361, 357]


def test_too_few_years_are_explained():
    hauls = effn.simulate(years=3, hauls=20).hauls
    with pytest.raises(effn.InputError, match=r"quadratic terms need 4 years.*not 3.*--no-trend"):
        effn.process_error(hauls, "slof", trend=True)
    assert "no trend removed" in effn.process_error(hauls, "slof").table.note[0]
    with pytest.raises(effn.InputError, match="two or more years"):
        effn.process_error(effn.simulate(years=1, hauls=20).hauls)
