"""The process-error model in plain PyMC. It samples well only if no class is empty in any year."""

import numpy as np
import pymc as pm


def model(counts: np.ndarray, expected: np.ndarray, terms: np.ndarray) -> pm.Model:
    """`counts` is year × haul × class, `expected` year × class, `terms` year × class × 4."""
    years, _, classes = counts.shape
    sizes = counts.sum(axis=2)
    with pm.Model() as built:
        centre = pm.Logistic("omega_centre", 0, 1)
        spread = pm.HalfNormal("omega_spread", 1)
        omega = pm.math.exp(pm.Normal("log_omega", centre, spread, shape=years))

        effects = pm.math.concatenate([[0.0], pm.Flat("class_effects", shape=classes - 1)])
        trend = (terms * pm.Normal("trend", 0, 1, shape=4)).sum(axis=2)
        mu = pm.math.softmax(np.log(expected) + effects + trend, axis=1)
        tau = pm.Deterministic("tau", pm.HalfNormal("process_scale", 0.3) ** -2)
        p = pm.Dirichlet("p", tau * mu, shape=(years, classes))
        pm.DirichletMultinomial("counts", n=sizes, a=(omega[:, None] * p)[:, None], observed=counts)

        fish = sizes.sum(axis=1)
        phi = ((sizes**2).sum(axis=1) / fish + omega) / (1 + omega)
        n_eff = pm.Deterministic("n_eff", fish / phi)
        pm.Deterministic("n_total", (1 + tau) / (1 + tau / n_eff))
    return built
