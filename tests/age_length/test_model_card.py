import runpy
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from age_length_support import SURVEY, draws_for

CARD = Path(__file__).parents[2] / "models" / "age_length_key" / "model.py"


def test_the_textbook_version_agrees_where_its_assumptions_hold():
    textbook = runpy.run_path(str(CARD))["age_composition"]
    design = replace(SURVEY, schooling="length", hauls=300, phi=10, aged=900, stratified=True)
    rng, ratios = np.random.default_rng(0), []
    for _ in range(10):
        sample, key = design.draw(rng)
        ages, n_eff = textbook(sample.composition, 300 * 40 / 10, key.counts)
        np.testing.assert_allclose(ages, sample.composition @ key.filled)
        ratios.append(np.median(draws_for(sample, key, rng).n_eff) / n_eff)
    assert np.mean(ratios) == pytest.approx(1, abs=4 * np.std(ratios, ddof=1) / np.sqrt(10))
