"""Each method's answer for one keyed year."""

from dataclasses import dataclass
from math import nan

import numpy as np

from effn.age_length import candy as monte_carlo
from effn.age_length import remarks
from effn.age_length.key import Key
from effn.age_length.matching import KeyedYear
from effn.age_length.propagation import AgeDraws, propagate
from effn.age_length.reading import AgeingError
from effn.formulas import interval_probabilities
from effn.text import join_notes


@dataclass(frozen=True)
class Answer:
    """The age composition's effective sample size. What a method does not give is NaN."""

    n_eff: float = nan
    lower: float = nan
    upper: float = nan
    note: str = ""
    draws: AgeDraws | None = None


def bayes(
    year: KeyedYear,
    key: Key,
    length_sizes: np.ndarray,
    error: AgeingError | None,
    level: float,
    rng: np.random.Generator,
) -> Answer:
    draws = propagate(year.sample, length_sizes, key, rng, year=year.year, error=error)
    median, lower, upper = np.quantile(draws.n_eff, [0.5, *interval_probabilities(level)])
    return Answer(median, lower, upper, remarks.TOO_MUCH_READING * draws.reading_overstated, draws)


def candy(
    year: KeyedYear,
    key: Key,
    length_size: float,
    error: AgeingError | None,
    rng: np.random.Generator,
) -> Answer:
    composition = year.sample.composition
    dispersion, plain = monte_carlo.dispersions(composition, length_size, key, rng, error=error)
    if not dispersion > 0:
        return Answer(note="the replicates do not vary, so n_eff is unknown")
    n_eff = length_size / dispersion
    notes = {
        remarks.SMOOTHED: dispersion < 0.99 * plain,
        "above the number of fish, so too high": n_eff > max(year.sample.fish, year.aged),
    }
    return Answer(n_eff, note=join_notes(*(note for note, true in notes.items() if true)))
