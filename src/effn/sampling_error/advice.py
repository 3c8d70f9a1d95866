"""Which n′ to enter: the model's, unless the variance between hauls contradicts it."""

import math
from dataclasses import dataclass

from effn.hauls import Sample
from effn.methods.record import Estimate
from effn.methods.registry import DESIGN, ESTIMATORS
from effn.sampling_error.fitted import GroupFit, YearFit

DISAGREEMENT = 1.5
# With fewer hauls, the design-based value is too noisy to overrule the model.
ENOUGH_HAULS = 20
# Uneven weights make it noisier still, and too high.
ENOUGH_WEIGHTED_HAULS = 50
# A haul with more of the weight pulls the mean to itself, which hides its own variance.
DOMINANT_SHARE = 1 / 3
# Weights count as uneven once the hauls are worth less than this share of their number.
_UNEVEN = 0.75
# A model that fails in this share of the years is not trusted in the others.
_WIDESPREAD = 1 / 3


@dataclass(frozen=True)
class Choice:
    """The method to use in a year, and the leading method's n′ over the design-based one."""

    year: YearFit
    method: str
    ratio: float

    @property
    def estimate(self) -> Estimate:
        return self.year.estimate(self.method)

    @property
    def disagrees(self) -> bool:
        return self.ratio > DISAGREEMENT or self.ratio < 1 / DISAGREEMENT

    @property
    def design_is_sound(self) -> bool:
        sample = self.year.sample
        strata = 1 if sample.strata is None else len(set(sample.strata))
        enough = ENOUGH_WEIGHTED_HAULS if unevenly_weighted(sample) else ENOUGH_HAULS
        if math.isnan(self.ratio) or sample.hauls - strata + 1 < enough:
            return False
        # A dominant haul makes the design-based value too high, so a lower one still counts.
        return self.ratio > 1 or sample.weights.max() <= DOMINANT_SHARE


def unevenly_weighted(sample: Sample) -> bool:
    """Whether a few heavy hauls carry the composition, and so hide their own variance."""
    return sample.equivalent_hauls < min(ENOUGH_HAULS, _UNEVEN * sample.hauls)


def design_ratio(year: YearFit, method: str) -> float:
    """n′ over the design-based value; NaN with one fish a haul, where n′ is exact."""
    exact = year.sample.fish == year.sample.hauls
    return math.nan if exact else year.estimate(method).n_eff / year.design.n_eff


def choose(fit: GroupFit) -> list[Choice]:
    """A choice for each year. Only a Dirichlet-multinomial estimate is ever overruled."""
    leading = fit.methods[0]
    choices = [Choice(year, leading, design_ratio(year, leading)) for year in fit.years]
    if not ESTIMATORS[leading].assumes_model:
        return choices
    judged = [choice for choice in choices if choice.design_is_sound]
    failed = sum(choice.disagrees for choice in judged)
    everywhere = failed > 1 and failed >= _WIDESPREAD * len(judged)
    return [
        Choice(choice.year, DESIGN.name, choice.ratio)
        if choice.design_is_sound and (choice.disagrees or everywhere)
        else choice
        for choice in choices
    ]
