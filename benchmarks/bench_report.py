"""What the report adds to every `--out`."""

from collections.abc import Iterator

from timing import REFERENCE_DATA, Figure, seconds_for

import effn


def measure() -> Iterator[Figure]:
    hauls = effn.read_hauls(REFERENCE_DATA / "aleutians" / "cod_lengths.csv", weight="haul_weight")
    results = {
        "estimate": effn.estimate(hauls),
        "process-error": effn.process_error(hauls, "slof"),
    }
    for name, result in results.items():
        size = len(result.report().encode()) / 1e6
        yield Figure(f"Report of {name}, cod lengths", seconds_for(result.report), "s", at_most=3)
        yield Figure(f"Size of the report of {name}, cod lengths", size, "MB", at_most=2)
