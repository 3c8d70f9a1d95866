import numpy as np
import pytest
from assessment_support import MATURITY, NATURAL, SELECTIVITY, WEIGHT, TrueStock, labelled

from effn import InputError
from effn.assessment import Biology, cohort_analysis, per_recruit, project, reference_points

TRUE = TrueStock()
STOCK = cohort_analysis(labelled(TRUE.catch), NATURAL, terminal_f=TRUE.fishing[-1])
BIOLOGY = Biology(WEIGHT, MATURITY, spawning_time=0.25)


def one_recruit(level):
    """Lifetime yield and spawning, following the fish for 300 years with no plus-group formula."""
    alive, caught, spawned = 1.0, 0.0, 0.0
    for age in np.minimum(np.arange(300), 10):
        fishing = level * SELECTIVITY[age]
        total = fishing + NATURAL[age]
        caught += alive * fishing / total * (1 - np.exp(-total)) * WEIGHT[age]
        spawned += alive * np.exp(-0.25 * total) * WEIGHT[age] * MATURITY[age]
        alive *= np.exp(-total)
    return caught, spawned


def test_per_recruit_follows_one_fish():
    table = per_recruit(STOCK, BIOLOGY, [0, 0.2, 1.5])
    wanted = [one_recruit(level) for level in table.fishing_mortality]
    np.testing.assert_allclose(table[["yield_per_recruit", "spawning_per_recruit"]], wanted)


def test_reference_points_meet_their_definitions():
    points, unfished = reference_points(STOCK, BIOLOGY), one_recruit(0)[1]

    def slope(level):
        return (one_recruit(level + 1e-6)[0] - one_recruit(level - 1e-6)[0]) / 2e-6

    assert one_recruit(points["f_40"])[1] / unfished == pytest.approx(0.4)
    assert slope(points["f_0.1"]) / slope(0) == pytest.approx(0.1, rel=1e-4)
    assert slope(points["f_max"]) == pytest.approx(0, abs=1e-5)
    virgin = TRUE.numbers[:, 0].mean() * unfished
    last = TRUE.numbers[-1] * np.exp(-0.25 * TRUE.total[-1]) @ (WEIGHT * MATURITY)
    assert points["unfished_spawning_biomass"] == pytest.approx(virgin)
    assert points["depletion"] == pytest.approx(last / virgin)
    assert BIOLOGY.spawning_biomass(STOCK)[-1] == pytest.approx(last)
    assert points["spawning_ratio"] == pytest.approx(
        one_recruit(TRUE.fishing.max(1)[-1])[1] / unfished
    )


def test_a_yield_that_never_peaks_has_no_f_max():
    assert np.isnan(reference_points(STOCK, Biology(1, MATURITY))["f_max"])


def test_a_projection_starts_from_the_survivors_and_ends_in_equilibrium():
    table, recruits = project(STOCK, BIOLOGY, [0] + [0.5] * 99), TRUE.numbers[:, 0].mean()
    left = TRUE.numbers[-1] * np.exp(-TRUE.total[-1])
    first = np.array([recruits, *left[:-2], left[-2:].sum()]) * np.exp(-0.25 * NATURAL)
    assert table.iloc[0].tolist() == pytest.approx([2001, 0, 0, first @ (WEIGHT * MATURITY)])
    settled = recruits * np.array(one_recruit(0.5 * TRUE.fishing[-1].max()))
    assert table.iloc[-1][["catch", "spawning_biomass"]].tolist() == pytest.approx(settled)


def test_bad_input():
    with pytest.raises(InputError, match="not a percentage"):
        Biology(WEIGHT, 100 * MATURITY).spawning_biomass(STOCK)
    with pytest.raises(InputError, match="0 or more"):
        project(STOCK, BIOLOGY, [1, -1])
    with pytest.raises(InputError, match="not a single cohort"):
        reference_points(cohort_analysis([3, 2], 0.2, recruits=9), Biology(1, 1))
