"""The Dirichlet-multinomial model in plain PyMC, to read, copy and change."""

import numpy as np
import pymc as pm


def model(years: list[np.ndarray], pool: bool = False) -> pm.Model:
    """`years` holds a haul × class array of counts for each year."""
    with pm.Model() as built:
        if pool:
            # A uniform ρ = 1/(1 + ω) is a standard logistic log ω.
            centre = pm.Logistic("omega_centre", 0, 1)
            spread = pm.HalfNormal("omega_spread", 1)
            log_omega = pm.Normal("log_omega", centre, spread, shape=len(years))
        else:
            log_omega = pm.Logistic("log_omega", 0, 1, shape=len(years))
        omega = pm.Deterministic("omega", pm.math.exp(log_omega))
        for year, all_counts in enumerate(years):
            seen = all_counts[:, all_counts.any(axis=0)]
            counts = np.pad(seen, [(0, 0), (0, 1)])  # The last class is all those not seen.
            classes, sizes = seen.shape[1], seen.sum(axis=1)
            diversity = pm.Gamma(f"diversity_{year}", 1, 0.05)
            p = pm.Dirichlet(f"p_{year}", np.ones(classes + 1))
            # This turns the flat Dirichlet into the Dirichlet process.
            log_p = pm.math.log(p)
            prior = classes * pm.math.log(diversity) + diversity * log_p[-1] - log_p.sum()
            pm.Potential(f"process_{year}", prior)
            pm.DirichletMultinomial(f"counts_{year}", n=sizes, a=omega[year] * p, observed=counts)
            phi = (sizes @ sizes / sizes.sum() + omega[year]) / (1 + omega[year])
            pm.Deterministic(f"n_eff_{year}", sizes.sum() / phi)
    return built
