"""Age-length keys: the whole command on the largest real survey, and what robust adds on cod."""

import tempfile
from collections.abc import Iterator

from timing import REFERENCE_DATA, Figure, run_effn


def measure() -> Iterator[Figure]:
    folder = REFERENCE_DATA / "aleutians"
    files = [folder / f"ocean_perch_{kind}.csv" for kind in ("lengths", "ages")]
    reads = ["--double-reads", folder / "double_reads.csv", "--reads-species", "ocean_perch"]
    options = ["--weight", "haul_weight", "--method"]
    with tempfile.TemporaryDirectory() as out:
        run = run_effn("alk", *files, *reads, *options, "all", "--out", out)
    name = "alk: ocean perch, 13 years, every method and the report"
    yield Figure(name, run.seconds, "s", at_most=60)
    yield Figure(f"{name}, peak memory", run.megabytes, "MB")

    files = [folder / f"cod_{kind}.csv" for kind in ("lengths", "ages")]
    without, both = (
        min(run_effn("alk", *files, *options, methods).seconds for _ in range(3))
        for methods in ("bayes", "bayes,robust")
    )
    yield Figure("alk: cod, time that robust adds", 100 * (both / without - 1), "%", at_most=25)
