"""The PyMC model of process error. Its card and plain textbook version are in models/."""

from collections.abc import Mapping

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from effn.sampler import components as parts
from effn.sampler.components import Data, Tensor


def process_error(values: Mapping[str, np.ndarray]) -> pm.Model:
    """p ~ Dirichlet(τ μ) for each year, above the pooled Dirichlet-multinomial."""
    with pm.Model() as model:
        data = parts.register(values)
        log_omega = pm.Deterministic("log_omega", parts.pooled_log_omega(data))
        scale = parts.positive("process", data)
        pm.Potential("tau_prior", -((scale / data["process_prior"]) ** 2) / 2)
        # Beyond 1e9, differences of log-gamma terms would be rounding error.
        tau = pm.Deterministic("tau", 1 / (scale**2 + 1e-9))
        seen, unseen = _expected_proportions(data)
        parts.add_hauls(log_omega, _yearly_log_p(tau, tau * seen, tau * unseen, data), data)
    return model


def _effects(data: Data) -> Tensor:
    """The trend's coefficients and the class effects, sampled about a rough fit."""
    guess = data["effect_guess"]
    steps = data["whitening"] * parts.free("effect_z", guess)[data["whitening_column"]]
    shift = parts.sum_by(data["whitening_row"], steps, guess)
    effects = pm.Deterministic("effects", guess + shift)
    squares = (data["effect_precision"] * effects**2).sum()
    pm.Potential("effect_prior", -(squares + (data["effect_anchor"] * shift).sum() ** 2) / 2)
    return effects


def _expected_proportions(data: Data) -> tuple[Tensor, Tensor]:
    """μ for each year's occupied classes, and the sum of μ over its empty ones.

    The `grid` data run over every year and class.
    """
    effects, year = _effects(data), data["grid_year"]
    beta = [(effects * pt.eq(data["effect_place"], term)).sum() for term in range(4)]
    y, y2, a = data["grid_y"], data["grid_y2"], data["grid_a"]
    trend = a * (beta[0] * y + beta[1] * y2 + a * (beta[2] * y + beta[3] * y2))
    by_class = effects[data["grid_effect"]] * data["use_class_effects"]
    mass = pt.exp(data["grid_log_expected"] + by_class + trend)
    totals = parts.sum_by(year, mass, data["pseudo_totals"])
    empty = parts.sum_by(year, mass * data["grid_empty"], data["pseudo_totals"])
    return mass[data["cell_place"]] / totals[data["cell_year"]], empty / totals


def _yearly_log_p(tau: Tensor, seen: Tensor, unseen: Tensor, data: Data) -> Tensor:
    """log p of the occupied classes, where p ~ Dirichlet(c) and c is `seen` and `unseen`.

    p is sampled about Dirichlet(c + κ), its approximate conditional posterior, and the potential
    restores the prior exactly. This avoids both the funnel at large τ and the long tail of
    log p in an empty class.
    """
    counts, year = data["pseudo_counts"], data["cell_year"]
    log_g, seen_density = _log_gamma_variable("p_z", seen + counts, counts)
    # Gamma(c) is Gamma(c + 1) × exp(−Exponential/c), which stays tame as c goes to 0.
    log_big, big_density = _log_gamma_variable("empty_z", unseen + 1, data["pseudo_totals"])
    place = parts.free("empty_tail_z", data["pseudo_totals"])
    exponential = pt.softplus(place)
    empty = pt.exp(log_big - exponential / (unseen + 1e-30))
    log_totals = pt.log(parts.sum_by(year, pt.exp(log_g), data["pseudo_totals"]) + empty)
    log_p = log_g - log_totals[year]
    by_cell = seen_density - parts.log_gamma(seen) - counts * log_p
    by_year = (
        big_density
        - parts.log_gamma(unseen + 1)
        + (place - 2 * exponential)
        + (parts.log_gamma(tau) - parts.log_gamma(tau + data["pseudo_totals"]))
    )
    pm.Potential("p_prior", by_cell.sum() + by_year.sum())
    pm.Deterministic("log_p", log_p)
    return log_p


def _log_gamma_variable(name: str, shape: Tensor, like: Tensor) -> tuple[Tensor, Tensor]:
    """log g = log k + z/√k, and the density of z for g ~ Gamma(k), less its log Γ(k)."""
    log_shape = pt.log(shape)
    log_g = log_shape + parts.free(name, like) / pt.sqrt(shape)
    return log_g, shape * log_g - pt.exp(log_g) - log_shape / 2
