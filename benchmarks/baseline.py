"""The model that a PyMC user would write, at default settings. Prints its ESS and medians."""

import json
import sys

import arviz as az
import numpy as np
import pandas as pd
import pymc as pm


def main(file: str) -> None:
    table = pd.read_csv(file)
    wide = table.pivot_table("count", ["year", "haul"], "length", aggfunc="sum", fill_value=0)
    counts = wide.to_numpy().reshape(table["year"].nunique(), -1, wide.shape[1])
    sizes = counts.sum(axis=2)
    fish = sizes.sum(axis=1)
    with pm.Model():
        rho = pm.Uniform("rho", 0, 1, shape=len(counts))
        omega = 1 / rho - 1
        p = pm.Dirichlet("p", np.ones(counts.shape[2]), shape=(len(counts), counts.shape[2]))
        pm.DirichletMultinomial("n", n=sizes, a=(omega[:, None] * p)[:, None], observed=counts)
        pm.Deterministic("n_eff", fish * (1 + omega) / ((sizes**2).sum(axis=1) / fish + omega))
        trace = pm.sample(nuts_sampler="nutpie", random_seed=0, progressbar=False)
    ess_bulk = az.ess(trace, var_names=["n_eff"])["n_eff"].min()
    medians = trace.posterior["n_eff"].median(("chain", "draw"))
    print(json.dumps([float(ess_bulk), medians.to_numpy().tolist()]))


if __name__ == "__main__":
    main(sys.argv[1])
