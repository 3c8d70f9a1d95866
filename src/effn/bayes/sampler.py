"""The one module that calls nutpie and ArviZ, and knows how their releases differ."""

import dataclasses
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow

from effn.bayes.machine_code import MachineCode, machine_code, pack
from effn.bayes.problem import Problem
from effn.bayes.settings import Sampling
from effn.progress import Progress

with warnings.catch_warnings():
    # ArviZ 0.23 announces its successor on import.
    warnings.simplefilter("ignore", FutureWarning)
    import arviz
    import nutpie
    from nutpie.compile_pymc import CompiledPyMCModel

_STATISTICS = ("diverging", "energy", "n_steps", "step_size")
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
    code = machine_code(problem, lambda: progress.describe("Compiling the model, once"))
    model = _nutpie_model(problem, code)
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

    def kept(batches: list[Any], name: str) -> list[Any]:
        return [pyarrow.array(batch.column(name))[sampling.tune :] for batch in batches]

    flat = np.stack([column.flatten().to_numpy() for column in kept(chains, "outputs")])
    ends = np.cumsum(list(problem.outputs.values()))
    pieces = np.split(flat.reshape(sampling.chains, sampling.draws, -1), ends[:-1], axis=2)
    found = {
        name: np.stack([column.to_numpy(zero_copy_only=False) for column in kept(statistics, name)])
        for name in _STATISTICS
    }
    found["target_accept"] = np.full(found["energy"].shape, target)
    return Draws(dict(zip(problem.outputs, pieces, strict=True)), found)


def _nutpie_model(problem: Problem, code: MachineCode) -> Any:
    """What `nutpie.compile_pymc_model` returns, but around code that is already compiled."""
    size, kept = sum(problem.free.values()), sum(problem.outputs.values())
    needed = {
        "compiled_logp_func": code.log_density,
        "compiled_expand_func": code.outputs,
        # About one posterior standard deviation apart, so that R-hat can tell chains apart.
        "initial_point_func": lambda seed: np.random.default_rng(seed).uniform(-1.5, 1.5, size),
        "user_data": pack(problem),
        "n_expanded": kept,
        "shape_info": (["outputs"], [slice(0, kept)], [(kept,)]),
        "_n_dim": size,
        "_coords": {},
        "dims": {},
    }
    # The other fields differ between releases and serve only features that we do not use.
    fields = dataclasses.fields(CompiledPyMCModel)
    return CompiledPyMCModel(**{field.name: needed.get(field.name) for field in fields})
