"""The one module that calls nutpie and ArviZ, and knows how their releases differ."""

import dataclasses
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow

from effn.errors import EffnWarning
from effn.progress import Progress
from effn.sampler.machine_code import MachineCode, machine_code
from effn.sampler.problem import Problem
from effn.sampler.settings import Sampling

with warnings.catch_warnings():
    # ArviZ 0.23 announces its successor on import.
    warnings.simplefilter("ignore", FutureWarning)
    import arviz
    import nutpie
    from nutpie.compile_pymc import CompiledPyMCModel

_STATISTICS = ("diverging", "energy", "n_steps")
_CAUTIOUS_TARGETS = (0.95, 0.99)


@dataclass(frozen=True)
class Draws:
    """Kept variables as chain × draw × element, and the sampler's statistics as chain × draw."""

    values: dict[str, np.ndarray]
    statistics: dict[str, np.ndarray]


def sample(
    problem: Problem, sampling: Sampling, seed: np.random.SeedSequence, progress: Progress
) -> Draws:
    """Run NUTS. A run that diverges is repeated from the start with smaller steps."""
    model = _nutpie_model(problem, progress)
    progress.describe("Sampling")
    targets = [t for t in _CAUTIOUS_TARGETS if t > sampling.target_accept]
    for target in [sampling.target_accept, *targets]:
        draws = _run(model, problem, sampling, target, seed)
        if not draws.statistics["diverging"].any():
            break
    return draws


def convergence(draws: np.ndarray) -> tuple[float, float, float]:
    """R-hat, bulk ESS and tail ESS of one quantity's chain × draw array."""
    with warnings.catch_warnings():
        # A stuck chain gives NaN, which fails the check.
        warnings.simplefilter("ignore", RuntimeWarning)
        return (
            float(arviz.rhat(draws)),
            float(arviz.ess(draws, method="bulk")),
            float(arviz.ess(draws, method="tail", prob=(0.05, 0.95))),
        )


def _run(
    model: Any, problem: Problem, sampling: Sampling, target: float, seed: np.random.SeedSequence
) -> Draws:
    running = nutpie.sample(
        model,
        draws=sampling.draws,
        tune=sampling.tune,
        chains=sampling.chains,
        cores=sampling.cores,
        seed=int(seed.generate_state(1)[0]),
        target_accept=target,
        progress_bar=False,
        return_raw_trace=True,
        # A blocking call would swallow Ctrl-C and hand back half a run.
        blocking=False,
    )
    try:
        chains, statistics = running.wait().get_arrow_trace()
    except KeyboardInterrupt:
        running.cancel()
        raise

    def stacked(batches: list[Any], name: str) -> np.ndarray:
        columns = [pyarrow.array(batch.column(name))[sampling.tune :] for batch in batches]
        flat = [column.flatten() if hasattr(column, "flatten") else column for column in columns]
        joined = np.stack([column.to_numpy(zero_copy_only=False) for column in flat])
        return joined.reshape(sampling.chains, sampling.draws, -1)

    found = {name: stacked(statistics, name)[..., 0] for name in _STATISTICS}
    found["target_accept"] = np.full(found["energy"].shape, target)
    return Draws({name: stacked(chains, name) for name in problem.outputs}, found)


def _nutpie_model(problem: Problem, progress: Progress) -> Any:
    try:
        return _around(problem, machine_code(problem, lambda: progress.describe("Compiling")))
    except NotImplementedError as lack:
        warnings.warn(
            f"effn's compiler lacks {lack} with these library versions, so nutpie's is used. "
            "The results are as good, but it can take minutes. Please report this.",
            EffnWarning,
            stacklevel=2,
        )
        return nutpie.compile_pymc_model(problem.model(), var_names=list(problem.outputs))


def _around(problem: Problem, code: MachineCode) -> Any:
    """What `nutpie.compile_pymc_model` returns, but around code that is already compiled."""

    def start(seed: int) -> np.ndarray:
        # As far apart as posterior draws, so that R-hat can tell the chains apart.
        return np.random.default_rng(seed).uniform(-1.5, 1.5, problem.size)

    needed = {
        "compiled_logp_func": code.log_density,
        "compiled_expand_func": code.outputs,
        "initial_point_func": start,
        "user_data": problem.packed(),
        "n_expanded": problem.kept,
        "shape_info": (list(problem.outputs), None, [(size,) for size in problem.outputs.values()]),
        "_n_dim": problem.size,
        "_coords": {},
        "dims": {},
    }
    # The other fields differ between releases and serve only features that we do not use.
    fields = [field.name for field in dataclasses.fields(CompiledPyMCModel)]
    if not set(needed) <= set(fields):
        raise NotImplementedError("a way to hand its code to nutpie")
    return CompiledPyMCModel(**{name: needed.get(name) for name in fields})
