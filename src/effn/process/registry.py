"""The methods of n″."""

from dataclasses import dataclass

from effn.methods.method import Method, Pooling, Registry, deferred
from effn.methods.registry import BAYES, ESTIMATORS, Estimator


@dataclass(frozen=True, kw_only=True)
class ProcessMethod(Method):
    """`fit` takes a `ProcessRequest` and returns `Findings`, both of `effn.process.series`.

    Attributes
    ----------
    sampling
        The estimator whose n′ it reports; None for the one that the user chooses.
    adds_variance
        It gives a group one n_process, and does not divide n′ by a dispersion.
    follows_average_haul
        Its fitted composition ignores the hauls' weights.
    """

    sampling: Estimator | None = None
    adds_variance: bool = False
    follows_average_haul: bool = False


HIERARCHICAL = ProcessMethod(
    name=BAYES.name,
    description="posterior medians from the hierarchical model",
    fit=deferred("effn.process.hierarchical:fit_hierarchical"),
    interval=True,
    posterior=True,
    pooling=Pooling.ALWAYS,
    default=True,
    rank=1,
    preferred=True,
    look=BAYES.look,
    sampling=BAYES,
    adds_variance=True,
    follows_average_haul=True,
)
SLOF = ProcessMethod(
    name="slof",
    description="n′ divided by the dispersion of the lack-of-fit GLM of Candy (2008)",
    fit=deferred("effn.process.scaled:fit_scaled"),
    pooling=Pooling.ALWAYS,
    default=True,
    rank=2,
    look=("red", "s"),
)
PROCESS_METHODS = Registry(HIERARCHICAL, SLOF)


def scalable() -> list[str]:
    """The estimators whose n′ can be divided by a dispersion."""
    return ESTIMATORS.best_first(ESTIMATORS.names(lambda m: m.pure and not m.posterior))
