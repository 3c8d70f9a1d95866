"""Turn a PyMC model into Numba functions that take its data at run time."""

from collections.abc import Sequence
from typing import Any

import pytensor
import pytensor.tensor as pt
from pytensor.graph.replace import graph_replace

from effn.bayes.problem import Problem


def log_density_function(problem: Problem) -> Any:
    """f(point, whole numbers, reals) → ([log-density, *gradient],)."""
    model = problem.model()
    inputs, (density,) = _over_flat_inputs(problem, model, [model.logp()])
    return _jit(inputs, [density, pt.grad(density, inputs[0])])


def outputs_function(problem: Problem) -> Any:
    """f(point, whole numbers, reals) → (the kept deterministics end to end,)."""
    model = problem.model()
    kept = model.replace_rvs_by_values([model[name] for name in problem.outputs])
    return _jit(*_over_flat_inputs(problem, model, kept))


def _over_flat_inputs(
    problem: Problem, model: Any, graphs: Sequence[Any]
) -> tuple[list[Any], list[Any]]:
    """Read each free variable and datum from the buffer that `machine_code.pack` lays out."""
    point, wholes, reals = pt.dvector("point"), pt.lvector("wholes"), pt.dvector("reals")
    variables = [(model.rvs_to_values[model[name]], point) for name in problem.free]
    variables += [
        (model[name], reals if values.dtype.kind == "f" else wholes)
        for name, values in problem.data.items()
    ]
    replacements = {}
    for place, (variable, source) in enumerate(variables):
        start, stop = wholes[1 + 2 * place], wholes[2 + 2 * place]
        piece = source[start:stop] if variable.ndim else source[start]
        replacements[variable] = piece.astype(variable.dtype)
    return [point, wholes, reals], graph_replace(list(graphs), replacements, strict=False)


def _jit(inputs: list[Any], outputs: list[Any]) -> Any:
    joined = pt.concatenate([output.ravel() for output in outputs])
    # Sums of products here are too small to repay a call into BLAS.
    mode = pytensor.compile.get_mode("NUMBA").excluding("BlasOpt")
    return pytensor.function(inputs, [joined], mode=mode, on_unused_input="ignore").vm.jit_fn
