"""Reopen a saved result."""

from importlib import import_module
from os import PathLike
from pathlib import Path

from effn.errors import InputError
from effn.results import store
from effn.results.result import Result

# The module and class for each kind named in a saved file. A file never names code to run.
_KINDS = {
    "estimate": ("sampling_error.estimate", "EstimateResult"),
    "process-error": ("process.process_error", "ProcessErrorResult"),
    "alk": ("age_length.alk", "AlkResult"),
    "reweight": ("reweighting.reweight", "ReweightResult"),
    "assess": ("assessment.assess", "AssessResult"),
    "abundance": ("size_based.abundance", "AbundanceResult"),
}


def load(directory: str | PathLike[str]) -> Result:
    """Open a result written by `--out` or `Result.save`, given its folder or its `result.nc`."""
    kind, parts = store.load(Path(directory))
    if kind not in _KINDS:
        raise InputError(f"{directory} holds a result of unknown kind {kind!r}. Upgrade effn.")
    module, name = _KINDS[kind]
    result: Result = getattr(import_module(f"effn.{module}"), name)(**parts)
    return result
