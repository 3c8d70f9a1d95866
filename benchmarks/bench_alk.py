"""Age-length keys: the whole command on the largest real survey, 13 years and 104 ages."""

import tempfile
from collections.abc import Iterator

from timing import REFERENCE_DATA, Figure, run_effn


def measure() -> Iterator[Figure]:
    folder = REFERENCE_DATA / "aleutians"
    files = [folder / f"ocean_perch_{kind}.csv" for kind in ("lengths", "ages")]
    reads = ["--double-reads", folder / "double_reads.csv", "--reads-species", "ocean_perch"]
    options = ["--weight", "haul_weight", "--method", "bayes,candy"]
    with tempfile.TemporaryDirectory() as out:
        run = run_effn("alk", *files, *reads, *options, "--out", out)
    name = "alk: ocean perch, 13 years, both methods and the report"
    yield Figure(name, run.seconds, "s", at_most=60)
    yield Figure(f"{name}, peak memory", run.megabytes, "MB")
