"""What a method of process error is given, and what it returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from effn.hauls import Hauls, Sample
from effn.methods.fitting import Request
from effn.notes import Note, caution, failure
from effn.process.fitted import Group, Surface, Total
from effn.process.log_linear import default_trend_note, trend_obstacle

NO_EXPECTED_ROW = caution(
    "no-expected-row", "no expected proportions: real changes in the stock count as process error"
)
_FEW_YEARS = failure(
    "too-few-years", "it takes two or more years, or expected proportions and --no-class-effects"
)
_ONE_CLASS = failure("series-one-class", "all fish are in one class")
_NO_TREND = failure("trend-impossible", "{reason}, so use --no-trend")


@dataclass(frozen=True)
class Series:
    """One group's years with fish. `obstacle` says why nothing can be fitted, if so."""

    hauls: Hauls
    group: Group
    samples: list[Sample]
    observed: np.ndarray
    expected: np.ndarray
    trend_asked: bool | None
    class_effects: bool
    obstacle: Note | None
    trend_note: Note | None

    @property
    def trend(self) -> bool:
        return not self.trend_note if self.trend_asked is None else bool(self.trend_asked)


def series_of(
    hauls: Hauls,
    group: Group,
    given: Mapping[Sample, np.ndarray] | None,
    trend: bool | None,
    class_effects: bool,
) -> Series:
    samples = [sample for sample in hauls.samples_of(group) if sample.hauls]
    observed = np.array([s.composition for s in samples]).reshape(-1, len(hauls.classes))
    seen, years = observed.any(axis=0), [sample.year for sample in samples]
    occupied = None if hauls.class_values is None else hauls.class_values[seen]
    obstacle = note = None
    if len(samples) < 1 + class_effects:
        obstacle = _FEW_YEARS()
    elif seen.sum() < 2:
        obstacle = _ONE_CLASS()
    elif trend and (reason := trend_obstacle(years, occupied)):
        obstacle = _NO_TREND(reason=reason)
    elif trend is None:
        note = default_trend_note(years, occupied)
    if given is not None:
        expected = np.array([given[sample] for sample in samples])
    else:
        expected = np.tile(observed.sum(axis=0) / max(len(samples), 1), (len(samples), 1))
    return Series(hauls, group, samples, observed, expected, trend, class_effects, obstacle, note)


@dataclass(frozen=True, kw_only=True)
class ProcessRequest(Request):
    """The series that can be fitted, and the options that only `process_error` has."""

    series: list[Series]
    sampling_method: str
    count_empty_classes: bool


@dataclass
class Findings:
    """One method's n″ and fitted compositions, its tables of dispersion, and any draws."""

    totals: dict[Sample, Total] = field(default_factory=dict)
    surfaces: dict[Group, Surface] = field(default_factory=dict)
    dispersions: list[pd.DataFrame] = field(default_factory=list)
    sampled: dict[str, Any] = field(default_factory=dict)
