"""The committed full-size results: complete, repeatable by their command, and on target."""

import json
from pathlib import Path

import pandas as pd
import pytest

from effn.studies.plan import make_plan

RESULTS = Path(__file__).parents[2] / "studies" / "results"


def recorded(study, table="summary"):
    return pd.read_csv(RESULTS / study / f"{table}.csv")


@pytest.mark.parametrize(
    "study", ["table1", "table2", "calibration", "robustness", "process-coverage"]
)
def test_the_recorded_command_still_means_the_recorded_settings(study):
    record = json.loads((RESULTS / study / "study.json").read_text())
    settings = {k: v for k, v in record["settings"].items() if k not in ("study", "effn")}
    assert make_plan(study, settings).command == record["command"]
    assert recorded(study, "failures").empty


def test_table1_matches_the_paper():
    table = recorded("table1").dropna(subset="printed_mean")
    for _, rows in table.groupby("fish"):
        assert rows.sort_values("relative_mse").method.tolist() == ["pml", "glm", "dunn", "mi"]
    table = table.query("method != 'mi'")
    assert len(table) == 9
    assert (table.mean_difference.abs() <= table.method.map({"pml": 1}).fillna(3.5)).all()
    assert (table.sd_difference.abs() <= 1.5).all()


def test_table2_matches_the_paper():
    table = recorded("table2").set_index("model").loc[[2, 3, 4, 5]]
    assert (table[["full_difference", "minimal_difference"]].abs() <= 35).all(axis=None)
    assert table.ratio[[2, 4]].min() > 0.75
    assert table.ratio[[3, 5]].max() < 0.7


def test_the_posterior_is_calibrated_and_beats_the_profile():
    bayes = recorded("calibration").query("method == 'bayes' and hauls >= 10")
    assert len(bayes) == 48
    assert ((bayes.coverage - 0.9).abs() <= 0.04 + 2 * bayes.coverage_mcse).all()
    small = bayes.query("hauls == 10 and fish == 50")
    assert small.bias.abs().max() <= 4
    assert small.rms_to_pml.max() <= 0.75
    assert bayes.query("hauls == 100").rms_to_pml.max() <= 1


def test_process_error_is_found_where_it_is_and_only_there():
    posterior = recorded("table2", "posterior").set_index("model")
    assert posterior.total_to_sampling_min[1].min() >= 0.9
    assert posterior.total_to_slof_min[[2, 4]].min() >= 0.7
    assert posterior.total_to_slof_max[[2, 4]].max() <= 1.3
    assert posterior.trend_ratio_max[[3, 5]].max() <= 0.5
    assert posterior.flagged.sum() == 0
    coverage = recorded("process-coverage").query("method == 'bayes'").coverage
    assert coverage.between(0.85, 0.95).sum() == 6


def test_robust_is_right_on_real_hauls_and_beats_every_other_method():
    robust = recorded("real-hauls-robust").query("method == 'robust'")
    assert (robust.rms_log_error <= [0.38, 0.42, 0.45, 0.41]).all()
    assert robust.ratio.between(0.85, 1.15).all()
    assert ((robust.coverage - 0.9).abs() <= 0.05 + 2 * robust.coverage_mcse).all()
    assert (robust.upper_to_lower <= 4).all()
    errors = recorded("real-hauls").pivot(index="method", columns="hauls", values="rms_log_error")
    assert set(errors.drop("robust-mean").idxmin()) == {"robust"}
    mean = recorded("real-hauls-robust").query("method == 'robust-mean'")
    assert (mean.coverage >= 0.85).all()
    assert (mean.rms_log_error <= 0.55).all()


def test_the_robust_n_total_holds_on_real_hauls_and_on_the_dirichlet_model():
    real = recorded("real-hauls-process-error").query("hauls == '60' and target == 'real years'")
    assert real.ratio.item() == pytest.approx(1, abs=0.15)
    assert 0.85 <= real.coverage.item() <= 0.95
    model = recorded("process-coverage-robust").query("quantity == 'n_total' and tau < 1e9")
    assert model.bias.abs().max() <= 10
    assert model.coverage.min() >= 0.85
