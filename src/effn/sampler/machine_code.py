"""Compile each model once for data of any shape. A run that finds it cached never imports PyMC."""

import ctypes
import functools
import logging
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np
from llvmlite import binding

from effn.sampler import cache
from effn.sampler.problem import Problem

_LIBRARIES = ("pymc", "pytensor", "llvmlite")
_SOURCES = ("components", "problem", "graph", "lowering", "machine_code")
_C_FUNCTIONS = (
    *("malloc", "calloc", "free", "memcpy", "memmove", "memset"),
    *("exp", "expm1", "log", "log1p", "pow", "sqrt"),
)
_SIZE, _POINTER = ctypes.c_int64, ctypes.c_void_p


class MachineCode:
    """A model's two functions, loaded into this process for as long as this object lives."""

    def __init__(self, object_code: bytes) -> None:
        self._engine = binding.create_mcjit_compiler(binding.parse_assembly(""), _target())
        self._engine.add_object_file(binding.ObjectFileRef.from_data(object_code))
        self._engine.finalize_object()
        self.log_density, self.outputs = (
            SimpleNamespace(address=self._engine.get_function_address(name))
            for name in ("log_density", "outputs")
        )

    def evaluate(self, problem: Problem, point: np.ndarray) -> np.ndarray:
        """Log-density, gradient and deterministics at one point, end to end."""
        point, data = np.ascontiguousarray(point, float), problem.packed()
        arrays = density, gradient, kept = np.empty(1), np.empty(len(point)), np.empty(problem.kept)
        ctypes.CFUNCTYPE(ctypes.c_int, _SIZE, *[_POINTER] * 4)(self.log_density.address)(
            len(point), *(array.ctypes.data for array in (point, gradient, density, data))
        )
        ctypes.CFUNCTYPE(ctypes.c_int, _SIZE, _SIZE, *[_POINTER] * 3)(self.outputs.address)(
            len(point), len(kept), *(array.ctypes.data for array in (point, kept, data))
        )
        return np.concatenate(arrays)


_loaded: dict[str, MachineCode] = {}
_lock = threading.Lock()


def machine_code(problem: Problem, before_compiling: Callable[[], None]) -> MachineCode:
    """The problem's functions: from memory, from the cache, or compiled now.

    Raises NotImplementedError if they cannot be compiled here, or do not agree with PyTensor.
    """
    layout = [(name, values.dtype.kind, values.ndim) for name, values in problem.data.items()]
    key = repr([layout, list(problem.free), list(problem.outputs), _setting(problem.builder)])
    with _lock:
        if key not in _loaded:
            object_code = cache.read(key)
            if object_code is None:
                before_compiling()
                object_code = _compile(problem)
                cache.write(key, object_code)
            _loaded[key] = MachineCode(object_code)
        return _loaded[key]


def _compile(problem: Problem) -> bytes:
    with _quiet_about_c_compilers():
        from effn.sampler.graph import Graph

    graph, target = Graph(problem), _target()
    module = binding.parse_assembly(graph.llvm())
    module.triple, module.data_layout = target.triple, str(target.target_data)
    module.verify()
    tuning = binding.create_pipeline_tuning_options(speed_level=2)
    tuning.loop_vectorization, tuning.loop_unrolling = True, False
    passes = binding.create_pass_builder(target, tuning)
    passes.getModulePassManager().run(module, passes)
    object_code: bytes = target.emit_object(module)
    point = np.sin(np.arange(problem.size) + 1.0)
    found = MachineCode(object_code).evaluate(problem, point)
    if not np.allclose(found, graph.interpret(point), rtol=1e-6, atol=1e-4):
        raise NotImplementedError("values that agree with PyTensor's")
    return object_code


@contextmanager
def _quiet_about_c_compilers() -> Iterator[None]:
    """On import, PyTensor 2 warns that it will be slow without one, which is not true here."""

    def unrelated(record: logging.LogRecord) -> bool:
        return "g++" not in record.getMessage()

    logger = logging.getLogger("pytensor.configdefaults")
    logger.addFilter(unrelated)
    try:
        yield
    finally:
        logger.removeFilter(unrelated)


@functools.cache
def _setting(builder: str) -> str:
    """Everything besides the problem's layout that shapes the machine code."""
    modules = [builder.partition(":")[0], *(f"{__package__}.{name}" for name in _SOURCES)]
    sources = [Path(find_spec(name).origin).read_bytes() for name in modules]  # type: ignore[union-attr, arg-type]
    return repr([builder, *_processor(), *map(metadata.version, _LIBRARIES), *sources])


@functools.cache
def _processor() -> tuple[str, str, str]:
    """Start LLVM, and name this machine to it."""
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    library = ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None)
    for name in _C_FUNCTIONS:
        if not hasattr(library, name):
            raise NotImplementedError(f"a link to the C function {name}")
        binding.add_symbol(name, ctypes.cast(getattr(library, name), _POINTER).value)
    try:
        features = binding.get_host_cpu_features().flatten()
    except RuntimeError:
        features = ""
    return binding.get_process_triple(), binding.get_host_cpu_name(), features


def _target() -> Any:
    triple, name, features = _processor()
    return binding.Target.from_triple(triple).create_target_machine(name, features, jit=True)
