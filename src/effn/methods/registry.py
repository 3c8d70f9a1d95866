"""Estimators that need no sampler."""

from collections.abc import Callable

import numpy as np

from effn.hauls import Sample
from effn.methods.design_based import bootstrap, design
from effn.methods.maximum_likelihood import mle, pml
from effn.methods.record import Estimate
from effn.methods.regression import dunn, glm

# The methods that need nothing but one year's hauls.
METHODS: dict[str, Callable[[Sample, float, np.random.Generator], Estimate]] = {
    "mle": lambda sample, level, rng: mle(sample, level),
    "pml": lambda sample, level, rng: pml(sample),
    "dunn": lambda sample, level, rng: dunn(sample),
    "glm": lambda sample, level, rng: glm(sample),
    "design": design,
    "bootstrap": lambda sample, level, rng: bootstrap(sample, rng),
}
