"""Effective sample size, with an interval, for fisheries age and length compositions."""

from importlib import import_module
from typing import Any

from effn.errors import EffnWarning, InputError
from effn.version import __version__

# Names load on first use, so that `import effn` and `effn --help` stay quick.
_HOMES = {
    "Hauls": "effn.hauls",
    "Prior": "effn.bayes.settings",
    "Result": "effn.api.result",
    "Sampling": "effn.bayes.settings",
    "abundance": "effn.api.abundance",
    "alk": "effn.api.alk",
    "assess": "effn.api.assess",
    "build_model": "effn.api.estimate",
    "estimate": "effn.api.estimate",
    "export": "effn.api.export",
    "five_step": "effn.api.five_step",
    "load": "effn.api.load",
    "omega_from_ss3": "effn.reweighting.dirichlet",
    "omega_to_ss3": "effn.reweighting.dirichlet",
    "plan": "effn.api.planning",
    "process_error": "effn.api.process_error",
    "read_hauls": "effn.io.read_hauls",
    "reweight": "effn.api.reweight",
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
