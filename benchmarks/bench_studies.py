"""Table 1 at full size, for lengths: 6,000 years of 100 hauls, on two worker processes."""

import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import suppress

import psutil
from timing import Figure, run_effn

TABLE_1 = ("study", "table1", "--workers=2", "--set=kind=length")
CLASSICAL = "pml,mi,dunn,glm"


def run_with_workers(*arguments: str) -> tuple[float, float]:
    """Wall time, and the peak memory in MB of the command and its workers together."""
    start, peak = time.perf_counter(), 0
    process = psutil.Popen([sys.executable, "-m", "effn", *arguments], stdout=subprocess.DEVNULL)
    while process.poll() is None:
        with suppress(psutil.NoSuchProcess):
            family = [process, *process.children(recursive=True)]
            peak = max(peak, sum(member.memory_info().rss for member in family))
        time.sleep(0.1)
    if process.returncode:
        raise RuntimeError(f"effn {' '.join(arguments)} ended with status {process.returncode}")
    return time.perf_counter() - start, peak / 1e6


def measure() -> Iterator[Figure]:
    seconds, _ = run_with_workers(*TABLE_1, f"--set=methods={CLASSICAL}")
    yield Figure("Table 1, the paper's four methods, 6,000 years", seconds, "s", at_most=60)
    seconds, megabytes = run_with_workers(*TABLE_1)
    yield Figure("Table 1 with mle, design and bayes added", seconds, "s", at_most=1200)
    yield Figure("Table 1 with bayes, memory of all processes", megabytes, "MB", at_most=2000)
    yield Figure("effn simulate, 20 years of 100 hauls", run_effn("simulate").seconds, "s")
