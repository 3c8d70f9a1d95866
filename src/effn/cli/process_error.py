"""effn process-error"""

from pathlib import Path
from typing import Any

import effn
from effn.cli import options, output
from effn.cli.options import Format, option, takes
from effn.cli.reading import read, with_reading
from effn.process.registry import PROCESS_METHODS, scalable
from effn.text import joined


def _from_report(name: str, what: str) -> Any:
    return option(name, str, f"{what} to take from an assessment's report.")


@with_reading
@takes(
    options.HAULS,
    options.methods(PROCESS_METHODS),
    option(
        "expected",
        Path,
        "The assessment's predictions: a table of year, class and expected, "
        "CompReport.sso, or Casal2 output.",
        "FILE",
    ),
    option("trend", bool, "Remove smooth lack of fit first. By default, with 5 or more years."),
    option("class_effects", bool, "Remove misfit that is the same in every year.", default=True),
    option(
        "sampling_method",
        str,
        f"The n′ that slof scales: {joined(scalable(), 'or')}.",
        default="pml",
    ),
    _from_report("fleet", "Fleet or observation"),
    _from_report("season", "Season"),
    _from_report("partition", "Partition"),
    _from_report("sex", "female, male, both, or female=2,male=1"),
    options.LEVEL,
    options.SEED,
    options.DRAWS,
    options.FORMAT,
    options.OUT,
)
def process_error(
    file: Path,
    reading: dict[str, Any],
    draws: int | None,
    form: Format,
    out: Path | None,
    **given: Any,
) -> None:
    """n″: the effective sample size with process error added."""
    output.check_out(out)
    hauls, sampling = read(file, reading), options.sampling_for(draws)
    result = effn.process_error(hauls, sampling=sampling, progress=True, **given)
    output.finish(result, form, out)
