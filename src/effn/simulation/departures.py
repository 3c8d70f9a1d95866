"""Hauls that are not Dirichlet-multinomial, and their true n′ by Monte Carlo."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy.special import ndtri, softmax

from effn.hauls import Hauls
from effn.simulation.draws import omega_from_phi, pack_hauls
from effn.simulation.population import Population

_BATCHES = 20


@dataclass(frozen=True, kw_only=True)
class Survey:
    """A length survey of Candy's Model 1 whose hauls differ in the way `scenario` names.

    Attributes
    ----------
    phi
        Overdispersion wherever hauls have a Dirichlet part.
    logit_sd, bin_correlation
        logistic-normal: a haul's log proportions stray by an AR(1) process along the bins.
    schools
        schools: a haul mixes this many schools, each of one age, in Dirichlet(1) shares.
    catch_sd
        Standard deviation of log catch, which weights the hauls of the two catch scenarios.
    size_slope
        related-catch: the fall in log odds for each standard deviation of fish length and each
        of log catch, so that big catches hold small fish.
    """

    scenario: str
    hauls: int
    fish: int
    phi: float
    logit_sd: float
    bin_correlation: float
    schools: int
    catch_sd: float
    size_slope: float

    @cached_property
    def at_age(self) -> np.ndarray:
        # Model 1 has no random part, so any generator gives the same population.
        return Population().age_proportions(1, np.random.default_rng(0))[0]

    @cached_property
    def at_length(self) -> np.ndarray:
        return self.at_age @ Population().length_given_age()

    def draw(self, years: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray | None]:
        """Counts by year, haul and bin, and catches by year and haul if they weight the hauls."""
        log_catch = rng.standard_normal(years * self.hauls)
        if self.scenario == "unrelated-catch":
            # Such catches are part of the design, so every survey has the same ones.
            log_catch = np.tile(ndtri((np.arange(self.hauls) + 0.5) / self.hauls), years)
        counts = rng.multinomial(self.fish, SCENARIOS[self.scenario](self, log_catch, rng))
        catch = np.exp(self.catch_sd * log_catch).reshape(years, self.hauls)
        weighted = self.scenario.endswith("catch")
        return counts.reshape(years, self.hauls, -1), catch if weighted else None

    def simulate(self, years: int, rng: np.random.Generator) -> Hauls:
        counts, catch = self.draw(years, rng)
        weights = None if catch is None else list(catch)
        return pack_hauls(list(counts), Population().classes("length"), "length", weights)


@cache
def true_n_eff(survey: Survey, surveys: int) -> tuple[float, float]:
    """n′ = Σ o(1 − o)/Σ Var(o) over repeated surveys, and its standard error."""
    rng = np.random.default_rng(0)
    batches = []
    for _ in range(_BATCHES):
        counts, catch = survey.draw(max(surveys // _BATCHES, 2), rng)
        raised = counts.sum(axis=1) if catch is None else np.einsum("yh,yhb->yb", catch, counts)
        batches.append(raised / raised.sum(axis=1, keepdims=True))
    mean = np.mean(batches, axis=(0, 1))
    variances = np.var(batches, axis=1, ddof=1).sum(axis=1)
    size = mean @ (1 - mean) / variances.mean()
    return float(size), float(size * variances.std(ddof=1) / variances.mean() / np.sqrt(_BATCHES))


def _dirichlet(survey: Survey, log_catch: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    omega = omega_from_phi(survey.phi, survey.fish)
    if np.isinf(omega):
        return np.tile(survey.at_length, (len(log_catch), 1))
    return rng.dirichlet(omega * survey.at_length, len(log_catch))


def _logistic_normal(survey: Survey, log_catch: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    bins = np.arange(len(survey.at_length))
    correlation = float(survey.bin_correlation) ** np.abs(bins[:, None] - bins)
    noise = rng.standard_normal((len(log_catch), len(bins))) @ np.linalg.cholesky(correlation).T
    return softmax(np.log(survey.at_length) + survey.logit_sd * noise, axis=1)


def _schools(survey: Survey, log_catch: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    ages = rng.choice(len(survey.at_age), (len(log_catch), survey.schools), p=survey.at_age)
    shares = rng.dirichlet(np.ones(survey.schools), len(log_catch))
    return np.einsum("hs,hsb->hb", shares, Population().length_given_age()[ages])


def _related_catch(survey: Survey, log_catch: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    lengths = Population().classes("length")
    centred = lengths - survey.at_length @ lengths
    size = centred / np.sqrt(survey.at_length @ centred**2)
    tilted = _dirichlet(survey, log_catch, rng) * np.exp(
        -survey.size_slope * log_catch[:, None] * size
    )
    return tilted / tilted.sum(axis=1, keepdims=True)


# Each gives the proportions in the water for every haul. The two Dirichlet ones are controls.
SCENARIOS: dict[str, Callable[[Survey, np.ndarray, np.random.Generator], np.ndarray]] = {
    "dirichlet": _dirichlet,
    "logistic-normal": _logistic_normal,
    "schools": _schools,
    "unrelated-catch": _dirichlet,
    "related-catch": _related_catch,
}
