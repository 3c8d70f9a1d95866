"""Otoliths whose hauls are Dirichlet-multinomial within each length bin."""

import numpy as np
import pandas as pd

import effn

LENGTHS = (20, 30, 40, 50)


def age_shares(place, ages=5):
    heights = np.exp(-((np.arange(ages) - place - 0.5) ** 2) / 3)
    return heights / heights.sum()


def otoliths(rho=0.2, *, hauls=20, each=2.0, years=(2001, 2002), lengths=LENGTHS, ages=5, seed=0):
    """`each` is a haul's mean number of otoliths in a bin; `rho` may differ by bin."""
    rng, frames = np.random.default_rng(seed), []
    for year in years:
        for place, (length, own) in enumerate(np.broadcast(lengths, rho)):
            shares = rng.dirichlet(age_shares(place, ages) * (1 / own - 1), hauls)
            counts = rng.multinomial(rng.geometric(1 / (1 + each), hauls) - 1, shares)
            haul, age = np.nonzero(counts)
            fish = {"haul": haul, "length": length, "age": age + 1, "count": counts[haul, age]}
            frames.append(pd.DataFrame({"year": year, **fish}))
    return pd.concat(frames, ignore_index=True)


def conditional(ages, measured=None, *, bins=None, by=(), **options):
    """The fish measured are by default the fish aged."""
    measured = (ages if measured is None else measured).drop(columns="age")
    lengths = effn.read_hauls(measured, bins=bins, by=list(by))
    return effn.alk(lengths, ages, conditional=True, **options)
