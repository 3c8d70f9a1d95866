"""What a user should know about a year's key, and about each method."""

import numpy as np

from effn.age_length.key import Key
from effn.age_length.matching import KeyedYear
from effn.methods.record import NO_FISH
from effn.text import counted, join_notes

FEW_HAULS = 5
FEW_AGED = 100
# A filled share of the composition at which its bias may rival the sampling error.
MUCH_FILLED = 0.05

FILLED = "of fish are in filled bins"
NO_AGES = "no fish were aged, but --pool-keys would borrow the other years' key"
NO_AGES_IN_GROUP = "no fish of this group were aged"
SMOOTHED = "raised by smoothing, which is no gain in information"
TOO_MUCH_READING = "the ageing error given is more than these ages vary, so its share is cut"
FILL_RULE = (
    "A length bin with no aged fish is filled by interpolating between the nearest aged bins, or "
    "from the nearest one at either end. n_eff does not cover any bias that this brings."
)
NO_HAULS = (
    "The ages have no haul column, so aged fish are taken to be independent given their length. "
    "If they came in hauls, n_eff is too high."
)
READING_COUNTED_ONCE = (
    "The ages as read already hold their reading error, so it does not change the bayes n_eff; "
    "it shows how much of the variance is due to reading. The composition is of read ages: give "
    "the same ageing error to the assessment."
)
SMOOTHING = (
    "candy misreads the ages a second time, which smooths the composition. Any rise in its n_eff "
    "comes from that smoothing and is not a gain in information: run it without ageing error to "
    "see how much."
)
CANDY_RUNS_HIGH = (
    "candy takes aged fish and length bins to be independent, and a sparse key at face value. On "
    "survey data it runs several times too high: weight an assessment with bayes."
)
POOLED = (
    "One key serves all years, which blurs strong and weak year classes and makes the years' "
    "errors dependent. bayes counts the usual difference between years' keys as error."
)


def on_result(
    methods: tuple[str, ...], *, filled: bool, hauls: bool, error: bool, pooled: bool
) -> list[str]:
    """Sentences on the result as a whole."""
    bayes, candy = "bayes" in methods, "candy" in methods
    applies = {
        FILL_RULE: filled,
        NO_HAULS: not hauls,
        POOLED: pooled,
        READING_COUNTED_ONCE: bayes and error,
        CANDY_RUNS_HIGH: candy,
        SMOOTHING: candy and error,
    }
    return [sentence for sentence, true in applies.items() if true]


def obstacle(year: KeyedYear) -> str:
    """Why the year has no age composition; empty if it has one."""
    if not year.sample.hauls:
        return NO_FISH
    if year.key is None:
        return NO_AGES if year.group_has_ages else NO_AGES_IN_GROUP
    return ""


def why_no_size(key: Key, composition: np.ndarray) -> str:
    """Why an age composition has no effective sample size; empty if it has one."""
    if np.count_nonzero(composition @ key.filled) < 2:
        return "all aged fish are in one age class, so n_eff is unknown"
    if not key.informed.any():
        return "no two aged fish are of similar length, so n_eff is unknown"
    return ""


def on_key(year: KeyedYear, key: Key, *, pooled: bool) -> str:
    few = f"only {key.fish.total} fish aged, so n_eff is rough" * (key.fish.total < FEW_AGED)
    return join_notes(
        _on_filling(year, key), few, _on_hauls(year, key), _on_pooling(year, key) * pooled
    )


def _on_filling(year: KeyedYear, key: Key) -> str:
    composition = year.sample.composition
    share, beyond = composition[key.unaged()].sum(), composition[key.outside()].sum()
    if not share:
        return ""
    biased = (
        f"over {MUCH_FILLED:.0%} of fish are shorter or longer than every aged fish, so the "
        "composition is biased"
    )
    return join_notes(f"{percent(share)} {FILLED}", biased * bool(beyond > MUCH_FILLED))


def _on_hauls(year: KeyedYear, key: Key) -> str:
    if key.fish.haul is None:
        return ""
    hauls = len(np.unique(key.fish.haul))
    own = key.fish.year == year.year
    unmatched = own.any() and (key.fish.sampled_haul[own] < 0).all()
    return join_notes(
        f"the aged fish come from {counted(hauls, 'haul')}, so n_eff may be far too high"
        * (hauls < FEW_HAULS),
        "no aged fish's haul is among those measured, so the two samples count as independent"
        * bool(unmatched),
    )


def _on_pooling(year: KeyedYear, key: Key) -> str:
    if year.year >= 0:
        return ""
    if len(np.unique(key.fish.year)) == 1:
        return "the key is another year's, and n_eff does not cover how keys differ"
    return "no fish were aged this year: the key is from the others"


def percent(share: float) -> str:
    return "<0.1%" if 0 < share < 0.001 else f"{share:.1%}"
