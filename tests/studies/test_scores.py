import numpy as np
import pandas as pd
import pytest
from scipy import stats

from effn.studies.scores import accuracy, mean_and_error


def test_scores_of_a_small_case_with_a_failed_fit():
    rows = pd.DataFrame(
        {
            "replicate": [1, 2, 3, 4],
            "truth": 100.0,
            "estimate": [110, 80, 130, np.nan],
            "lower": [90, 70, 100, np.nan],
            "upper": [120, 90, 140, np.nan],
        }
    )
    scores = accuracy(rows)
    assert (scores["fits"], scores["failed"], scores["coverage"]) == (4, 1, 0.5)
    assert scores["bias"] == pytest.approx(20 / 3)
    assert scores["bias_mcse"] == pytest.approx(stats.sem([10, -20, 30]))
    assert scores["rms_error"] == pytest.approx(np.sqrt(1400 / 3))
    assert scores["width"] == pytest.approx(30)
    assert np.isnan(accuracy(rows.assign(lower=np.nan, upper=np.nan))["coverage"])


def test_copies_within_a_replicate_do_not_shrink_the_error():
    values = np.random.default_rng(0).normal(size=30)
    _, error = mean_and_error(pd.Series(values.repeat(5)), pd.Series(np.arange(30).repeat(5)))
    assert error == pytest.approx(stats.sem(values))
