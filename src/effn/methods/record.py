"""One method's answer for one year, and the years that have none."""

from dataclasses import dataclass
from math import nan

from effn import formulas
from effn.hauls import Sample

NO_FISH = "no fish"
ONE_HAUL = "one haul cannot show how hauls differ, so n′ is unknown"
ONE_CLASS = "all fish are in one class, so n′ is unknown"
SINGLE_FISH = "one fish in every haul: n′ is exact and ω is unknown"


@dataclass(frozen=True)
class Estimate:
    """n′ with its interval and ω. What a method does not give is NaN."""

    n_eff: float = nan
    lower: float = nan
    upper: float = nan
    omega: float = nan
    note: str = ""


def obstacle(sample: Sample) -> str:
    """Why the differences between hauls cannot be measured; empty if they can."""
    if not sample.hauls:
        return NO_FISH
    if sample.hauls == 1:
        return ONE_HAUL
    return ONE_CLASS if sample.occupied.sum() == 1 else ""


def answer_without_omega(sample: Sample) -> Estimate | None:
    """The Dirichlet-multinomial's answer where the data say nothing about ω."""
    if sample.hauls and sample.fish == sample.hauls:
        size = float(formulas.n_eff(0, sample.haul_sizes, sample.weights))
        size = sample.fish if sample.given_weights is None else size
        return Estimate(size, size, size, note=SINGLE_FISH)
    reason = obstacle(sample)
    return Estimate(note=reason) if reason else None
