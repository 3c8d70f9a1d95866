"""Simulated files for the benchmarks. The default is 20 years x 100 hauls x 150 fish x 20 bins."""

from pathlib import Path

from timing import run_python

# Written by another process, so that this one's memory does not count towards its children's.
_SCRIPT = """
import sys, effn, numpy as np
years, hauls, finer = map(int, sys.argv[2:])
bins = np.linspace(200, 2200, 20 * finer, endpoint=False)
fishery = effn.simulate(model=2, years=years, hauls=hauls, bins=bins)
fishery.hauls.to_frame().to_csv(sys.argv[1], index=False)
"""


def workload(folder: str, *, years: int = 20, hauls: int = 100, finer: int = 1) -> Path:
    path = Path(folder) / f"{years}-{hauls}-{finer}.csv"
    run_python("-c", _SCRIPT, path, years, hauls, finer)
    return path
