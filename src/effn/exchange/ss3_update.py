"""Copy a Stock Synthesis data file with new Nsamp values and nothing else changed."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from effn.errors import InputError
from effn.exchange.observations import Observations, Record
from effn.exchange.ss3_blocks import SEX_CODES, fleet_number
from effn.exchange.ss3_data import DataFile, DataRecord
from effn.hauls import grouped
from effn.notes import note_cell
from effn.reading import units
from effn.reading.model_text import figures
from effn.text import counted, listing

# More of a composition than this in other bins is beyond rounding or a few edited fish.
_MOVED_SHARE = 0.1
_COLUMNS = ["line", "fleet", "year", "month", "sex", "partition", "old", "n", "note"]


@dataclass(frozen=True)
class Update:
    """The new file; a row for each record of the fleet, with `n` NaN if it was left; notes."""

    content: bytes
    records: pd.DataFrame
    used: list[Record]
    notes: list[str]


def updated(
    file: DataFile, observations: Observations, *, scale: float | None, only: dict[str, float]
) -> Update:
    """Put each record's size in place of the Nsamp of the same fleet, year and sex.

    `scale` takes the data's lengths to the model's, and is found from the bins if None. `only`
    holds the month, partition or ageing_error that a record must have.
    """
    kind = observations.kind
    if not file.records.get(kind):
        raise InputError(f"{file.name} has no {kind} compositions to update.")
    places, notes = _match_bins(file, observations, scale)
    by_fleet = grouped((_fleet(file, kind, new.fleet), new) for new in observations.records)
    outcomes: dict[DataRecord, Record | str] = {}
    for fleet, records in by_fleet.items():
        outcomes |= _match_fleet(file, kind, fleet, records, only)
    matched = {old: new for old, new in outcomes.items() if isinstance(new, Record)}
    if not matched:
        years = listing(dict.fromkeys(record.year for record in observations.records))
        raise InputError(
            f"No {kind} record of {file.name} matches the result, which covers {years}. "
            + " ".join(_left_alone(outcomes))
        )
    content = bytearray(file.content)
    for old in sorted(matched, key=lambda old: old.span, reverse=True):
        content[slice(*old.span)] = figures(matched[old].size).encode()
    changed = f"Changed Nsamp in {counted(len(matched), f'{kind} record')}: {_named(matched)}."
    notes += [changed, *_left_alone(outcomes), *_cautions(file, observations, matched, places)]
    return Update(bytes(content), _table(outcomes), list(matched.values()), notes)


def _fleet(file: DataFile, kind: str, fleet: str | None) -> int:
    present = sorted({abs(record.fleet) for record in file.records[kind] if record.year > 0})
    if fleet is None and len(present) == 1:
        return present[0]
    if fleet is None or fleet_number(fleet) not in present:
        raise InputError(
            f"{file.name} has {kind} compositions for fleets {listing(present, 40)}. "
            "Choose one with --fleet."
        )
    return fleet_number(fleet)


def _match_bins(
    file: DataFile, observations: Observations, scale: float | None
) -> tuple[np.ndarray, list[str]]:
    """The file's bin for each class. The sample size holds only if no two classes share one."""
    kind, classes = observations.kind, observations.classes
    edges = units.scaled(file.edges[kind], 1)
    stated = kind == "age" or scale is not None
    for candidate in [scale or 1.0] if stated else units.SCALES:
        ours = units.scaled(classes, candidate)
        places = np.maximum(np.searchsorted(edges, ours, side="right") - 1, 0)
        if observations.binned:
            same = np.array_equal(ours, edges)
        else:
            same = bool((np.diff(places) > 0).all() and (stated or np.isin(ours, edges).all()))
        if same:
            assumed = not stated and candidate != 1
            return places, [f"The bins match with {units.SCALES[candidate]}."] * assumed
    likely = scale or (1.0 if stated else units.likeliest_scale(classes, edges))
    raise InputError(
        f"The result's {len(classes)} classes ({listing(classes.tolist(), 4)}) are not the "
        f"{len(edges)} {kind} bins of {file.name} ({listing(edges.tolist(), 4)}), and a sample "
        "size holds only for its own bins. Estimate again with "
        + observations.options_for(units.scaled(edges, 1 / likely))
        + (f", taking {units.SCALES[likely]}." if likely != 1 else ".")
    )


def _match_fleet(
    file: DataFile, kind: str, fleet: int, records: list[Record], only: dict[str, float]
) -> dict[DataRecord, Record | str]:
    """For each of the fleet's records in the file, its replacement or the reason for none."""
    own = [old for old in file.records[kind] if abs(old.fleet) == fleet]
    outcomes: dict[DataRecord, Record | str] = dict(_set_aside(own, only))
    candidates = [old for old in own if old not in outcomes]
    _refuse_doubt(file.name, candidates, {record.year for record in records})
    for old in candidates:
        neighbours = [other for other in candidates if other.year == old.year]
        outcomes[old] = _replacement(old, neighbours, records, file.sexes)
    return {old: outcomes[old] for old in own}


def _set_aside(records: list[DataRecord], only: dict[str, float]) -> dict[DataRecord, str]:
    reasons = {}
    in_period = False
    for old in records:
        # Negative months open and close a super-period, within which Nsamp is a relative weight.
        edge = old.month < 0 < old.year
        tests = {
            "negative year": old.year < 0,
            "in a super-period": in_period or edge,
            "negative fleet": old.fleet < 0,
            "conditional age-at-length": old.conditional,
        } | {f"other {n.replace('_', ' ')}": getattr(old, n) != v for n, v in only.items()}
        in_period ^= edge
        if reason := next((reason for reason, holds in tests.items() if holds), None):
            reasons[old] = reason
    return reasons


def _refuse_doubt(name: str, candidates: list[DataRecord], years: set[int]) -> None:
    """One composition a year cannot stand for two partitions, months or ageing errors."""
    wanted = [old for old in candidates if old.year in years]
    rivals = grouped((key, old) for old in wanted for key in ("partition", (old.year, old.sex)))
    for key, records in rivals.items():
        for field in ("partition",) if key == "partition" else ("month", "ageing_error"):
            lines = {getattr(old, field): old.line for old in reversed(records)}
            if len(lines) > 1:
                raise InputError(
                    f"{name}, lines {listing(sorted(lines.values()))}: the result could belong to "
                    f"any of these. Choose with --{field.replace('_', '-')}: "
                    f"{listing(sorted(lines))}."
                )


def _replacement(
    old: DataRecord, neighbours: list[DataRecord], records: list[Record], sexes: int
) -> Record | str:
    offered = {record.sex: record for record in records if record.year == old.year}
    if not offered:
        return "no sample size for the year in the result"
    codes = Counter(other.sex for other in neighbours)
    if codes[old.sex] > 1:
        return "repeated within the year"
    if "all" in offered:
        # Under the Dirichlet-multinomial, n′ is the same whether or not the sexes are merged.
        whole = len(codes) == 1 and (sexes == 1 or old.sex in (0, 3))
        return offered["all"] if whole else "holds only some of the fish; estimate with --by sex"
    if old.sex == 0 and len(codes) == 1 and set(offered) != {"unsexed"}:
        return "holds both sexes together; estimate without --by sex"
    found = [record for record in offered.values() if SEX_CODES[record.sex] == old.sex]
    return found[0] if found else "no sample size for this sex in the result"


def _named(records: Iterable[DataRecord]) -> str:
    return listing(dict.fromkeys(old.year for old in records), 200)


def _left_alone(outcomes: dict[DataRecord, Record | str]) -> list[str]:
    by_reason = grouped((why, old) for old, why in outcomes.items() if isinstance(why, str))
    return [
        f"Did not change {counted(len(records), 'record')} ({reason}): {_named(records)}."
        for reason, records in by_reason.items()
    ]


def _cautions(
    file: DataFile,
    observations: Observations,
    matched: dict[DataRecord, Record],
    places: np.ndarray,
) -> list[str]:
    notes = []
    used = {(new.fleet, new.year, new.sex == "unsexed") for new in matched.values()}
    spare = [r for r in observations.records if (r.fleet, r.year, r.sex == "unsexed") not in used]
    names = dict.fromkeys(r.name if r.sex == "unsexed" else str(r.year) for r in spare)
    if names:
        notes.append(f"In the result but matched to no record: {listing(names, 200)}.")
    if any(old.sex == 3 and new.sex == "all" for old, new in matched.items()):
        notes.append(
            "Records by sex and class were given the sample size of the sexes pooled. Estimate "
            "with --by sex for one that counts the sex ratio."
        )
    bins = len(file.edges[observations.kind])
    moved = {old: _moved(old, new, places, bins) for old, new in matched.items()}
    if unlike := [old for old, share in moved.items() if share > _MOVED_SHARE]:
        notes.append(
            f"The file's proportions differ from the result's, by up to {max(moved.values()):.0%} "
            f"of the fish, in {_named(unlike)}. Check that both come from the same fleet, hauls, "
            "weights and sex codes."
        )
    return [*notes, "Variance adjustments in the control file still multiply these values."]


def _moved(old: DataRecord, new: Record, places: np.ndarray, bins: int) -> float:
    """The share of fish that would have to change bin for the two vectors to agree."""
    halves = np.abs(old.vector).reshape(-1, bins)
    theirs = halves if old.sex == 3 else halves[[-1 if old.sex == 2 else 0]]
    if new.sex != "joint":
        theirs = theirs.sum(axis=0, keepdims=True)
    ours = np.array([np.bincount(places, half, bins) for half in np.atleast_2d(new.proportions)])
    return float(np.abs(theirs / theirs.sum() - ours).sum() / 2) if theirs.any() else 1.0


def _table(outcomes: dict[DataRecord, Record | str]) -> pd.DataFrame:
    rows = [
        (old.line, old.fleet, old.year, old.month, old.sex, old.partition, old.size)
        + (
            (new.size, note_cell(new.notes))
            if isinstance(new, Record)
            else (math.nan, f"unchanged: {new}")
        )
        for old, new in outcomes.items()
    ]
    return pd.DataFrame(rows, columns=_COLUMNS)
