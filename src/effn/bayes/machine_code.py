"""Compile each model once, and keep the machine code for later runs.

A run that finds the code in the cache never imports PyMC. Numba writes its cache files by
atomic rename, and each model's files are named by a digest of everything that shaped them, so
concurrent runs and upgrades cannot mix them up.
"""

import hashlib
import os
import platform
import tempfile
import threading
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path
from types import FunctionType
from typing import Any

import numba
import numpy as np
import platformdirs
from llvmlite import binding
from numba import types

from effn.bayes.problem import Problem

_REALS, _WHOLES = types.CPointer(types.float64), types.CPointer(types.int64)
_LIBRARIES = ("pymc", "pytensor", "numba", "llvmlite", "numpy", "scipy")
_SOURCES = ("components.py", "models.py", "graph.py", "machine_code.py")

# Each copy of an entry point gets its own graph under this name.
_graph: Any = None


def _log_density(size: int, point: Any, gradient: Any, density: Any, data: Any) -> int:
    """nutpie's entry point. It treats a positive status as a divergence, a negative as fatal."""
    try:
        wholes = numba.carray(data, data[0])
        (values,) = _graph(numba.carray(point, size), wholes, wholes.view(np.float64))
    except Exception:
        return -1
    density[0] = values[0]
    status = 0 if np.isfinite(values[0]) else 1
    for place in range(len(values) - 1):
        gradient[place] = values[place + 1]
        if not np.isfinite(values[place + 1]):
            status = 1
    return status


def _outputs(size: int, kept: int, point: Any, out: Any, data: Any) -> int:
    try:
        wholes = numba.carray(data, data[0])
        (values,) = _graph(numba.carray(point, size), wholes, wholes.view(np.float64))
    except Exception:
        return -1
    if len(values) != kept:
        return -1
    for place in range(len(values)):
        out[place] = values[place]
    return 0


_SIGNATURES = {
    "_log_density": types.int64(types.uint64, _REALS, _REALS, _REALS, _WHOLES),
    "_outputs": types.int64(types.uint64, types.uint64, _REALS, _REALS, _WHOLES),
}


@dataclass(frozen=True)
class MachineCode:
    log_density: Any
    outputs: Any


_loaded: dict[str, MachineCode] = {}
_lock = threading.Lock()


def pack(problem: Problem) -> np.ndarray:
    """One buffer of 8-byte words: its length, each variable's start and stop, then the data."""
    words = [
        np.ravel(values).astype(float if values.dtype.kind == "f" else np.int64).view(np.int64)
        for values in problem.data.values()
    ]
    free = np.cumsum([0, *problem.free.values()])
    data = np.cumsum([1 + 2 * (len(problem.free) + len(words)), *map(len, words)])
    bounds = [np.column_stack([edges[:-1], edges[1:]]).ravel() for edges in (free, data)]
    return np.concatenate([data[-1:], *bounds, *words], dtype=np.int64)


def machine_code(problem: Problem, before_compiling: Callable[[], None]) -> MachineCode:
    """The problem's compiled functions: from memory, from the cache, or compiled now."""
    layout = [(name, values.dtype.kind, values.ndim) for name, values in problem.data.items()]
    key = repr([problem.builder, layout, list(problem.free), list(problem.outputs)])
    with _lock:
        if key not in _loaded:
            name = f"{problem.builder}_{_digest(key)}"

            def build(function: str) -> Any:
                before_compiling()
                return getattr(_graph_module(), function)(problem)

            _loaded[key] = MachineCode(
                _entry_point(_log_density, name, lambda: build("log_density_function")),
                _entry_point(_outputs, name, lambda: build("outputs_function")),
            )
        return _loaded[key]


def _digest(key: str) -> str:
    folder = Path(__file__).parent
    facts = [
        key,
        str(folder),
        platform.python_version(),
        binding.get_host_cpu_name(),
        os.environ.get("PYTENSOR_FLAGS", ""),
        *map(metadata.version, _LIBRARIES),
        *((folder / source).read_text(encoding="utf-8") for source in _SOURCES),
    ]
    return hashlib.sha256(repr(facts).encode()).hexdigest()[:24]


def _entry_point(template: Any, name: str, build: Callable[[], Any]) -> Any:
    def compiled(graph: Any, folder: Path | None) -> Any:
        function = FunctionType(template.__code__, {**globals(), "_graph": graph})
        function.__qualname__ = f"{name}{template.__name__}"
        before = numba.config.CACHE_DIR
        numba.config.CACHE_DIR = str(folder or before)
        try:
            return numba.cfunc(_SIGNATURES[template.__name__], cache=bool(folder))(function)
        finally:
            numba.config.CACHE_DIR = before

    folder = _writable(Path(os.environ.get("EFFN_CACHE") or platformdirs.user_cache_dir("effn")))
    saved = list(folder.glob(f"*/*{name}{template.__name__}*")) if folder else []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", numba.NumbaWarning)
        if saved:
            try:
                # With no graph to compile, this succeeds only by reading the cache.
                return compiled(None, folder)
            except Exception:  # A stale or damaged file can fail in any way.
                for path in saved:
                    path.unlink(missing_ok=True)
        graph = build()
        try:
            return compiled(graph, folder)
        except OSError:  # The disk is full; the fit can go on without a cache.
            return compiled(graph, None)


def _writable(folder: Path) -> Path | None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return None
    return folder


def _graph_module() -> Any:
    from effn.bayes import graph

    return graph
