"""Effective sample size, with an interval, for fisheries age and length compositions."""

from importlib import import_module
from typing import Any

from effn.errors import EffnWarning, InputError
from effn.version import __version__

# Names load on first use, so that `import effn` and `effn --help` stay quick.
_HOMES = {
    "Hauls": "effn.hauls",
    "Prior": "effn.sampler.settings",
    "Result": "effn.results.result",
    "Sampling": "effn.sampler.settings",
    "abundance": "effn.size_based.abundance",
    "alk": "effn.age_length.alk",
    "assess": "effn.assessment.assess",
    "build_model": "effn.sampling_error.estimate",
    "estimate": "effn.sampling_error.estimate",
    "export": "effn.exchange.export",
    "five_step": "effn.assessment.five_step",
    "load": "effn.saved",
    "omega_from_ss3": "effn.reweighting.dirichlet",
    "omega_to_ss3": "effn.reweighting.dirichlet",
    "plan": "effn.sampling_error.plan",
    "process_error": "effn.process.process_error",
    "read_hauls": "effn.reading.read_hauls",
    "reweight": "effn.reweighting.reweight",
    "simulate": "effn.simulation",
    "study": "effn.studies.run",
}
_SUBPACKAGES = ("assessment", "plots")

__all__ = ["EffnWarning", "InputError", "__version__", *_HOMES]


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(_HOMES[name]), name)
    if name in _SUBPACKAGES:
        return import_module(f"effn.{name}")
    raise AttributeError(f"module 'effn' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted([*__all__, *_SUBPACKAGES])
