"""Checks on the options that every method shares."""

from numbers import Integral, Real

from effn.errors import InputError
from effn.hauls import Hauls
from effn.sampler.settings import Prior, Sampling


def checked_level(level: float) -> float:
    if not (isinstance(level, Real) and 0 < level < 1):
        raise InputError(f"The level must lie between 0 and 1, such as 0.9; got {level!r}.")
    return float(level)


def checked_seed(seed: int) -> int:
    if not (isinstance(seed, Integral) and seed >= 0):
        raise InputError(f"The seed must be a whole number, 0 or more; got {seed!r}.")
    return int(seed)


def checked_hauls(hauls: object) -> Hauls:
    if not isinstance(hauls, Hauls):
        raise InputError(
            f"Expected haul data, got {type(hauls).__name__}. Pass a file or DataFrame through "
            "effn.read_hauls first; a simulation has its data in .hauls."
        )
    return hauls


def checked_settings(prior: Prior | None, sampling: Sampling | None) -> tuple[Prior, Sampling]:
    for value, kind in ((prior, Prior), (sampling, Sampling)):
        if not isinstance(value, kind | None):
            raise InputError(f"Expected an effn.{kind.__name__}(...); got {value!r}.")
    return prior or Prior(), sampling or Sampling()
