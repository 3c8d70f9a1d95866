"""Read the fit to compositions in Stock Synthesis's CompReport.sso, versions 3.24 and 3.30."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from effn.notes import info, noted
from effn.reading.fits.composition import Composition, Fit
from effn.reading.model_text import fault, parsed
from effn.text import counted, listing

START, _END = "Composition_Database", "End_comp_data"
PARTITIONS = {"0": "whole", "1": "discard", "2": "retained"}
_KINDS = {"LEN": "length", "AGE": "age"}
_OLD_NAMES = {
    "Pick_gender": "Sexes",
    "Pick_sex": "Sexes",
    "Gender": "Sex",
    "Rep": "Repl.",
    "N": "Nsamp_adj",
}
# Month is no part of the key: some versions write it differently for females and males.
_KEY = ("Kind", "Fleet", "Yr", "Seas", "Repl.", "Sexes", "Part", "Ageerr")
_NEEDED = (*_KEY, "Sex", "Lbin_lo", "Lbin_hi", "Bin", "Obs", "Exp", "Nsamp_adj")
_RERUN = "Run the model again, or copy the whole file."
_LEFT_OUT = info("ss3-left-out", "Left out of {source}: {records}.")


@dataclass(frozen=True)
class _Block:
    """The rows of one sex of one record, each with its line number."""

    lines: list[int]
    rows: list[dict[str, str]]
    skipped: bool

    def __getitem__(self, name: str) -> str:
        return self.rows[0].get(name, "")

    @property
    def key(self) -> tuple[str, ...]:
        return _key(self.rows[0])

    @property
    def cells(self) -> list[tuple[str, ...]]:
        return [(row["Bin"], row["Obs"], row["Exp"]) for row in self.rows]


def read_comp_report(lines: list[str], source: str) -> Fit:
    """The length and marginal age compositions that are in the likelihood."""
    start = next(number for number, line in enumerate(lines, 1) if line.strip().startswith(START))
    span = _population_span(lines[:start], source)
    compositions = []
    left_out: Counter[str] = Counter()
    conditional: set[str] = set()
    for blocks in _records(_blocks(lines, start, source), left_out):
        first = blocks[0]
        if first["Kind"] not in _KINDS:
            left_out[f"of kind {first['Kind']}"] += 1
        elif first.skipped:
            left_out["marked skip (not in the likelihood)"] += 1
        elif first["Kind"] == "AGE" and _is_conditional(first, span, source):
            left_out["of conditional age-at-length"] += 1
            conditional.add(first["Fleet"])
        else:
            compositions.append(_composition(blocks, source))
    reasons = listing(f"{counted(count, 'record')} {why}" for why, count in left_out.items())
    if not compositions:
        raise fault(
            source,
            start,
            "no length or marginal age composition in the likelihood follows"
            + (f", only {reasons}." if left_out else ". Check that the model has such data."),
        )
    notes = noted(_LEFT_OUT.when(left_out, source=source, records=reasons))
    return Fit(source, "ss3", compositions, notes, frozenset(conditional))


def _population_span(preamble: list[str], source: str) -> float:
    """The range of the population's length bins, which the first `Length:` line lists."""
    for number, line in enumerate(preamble, 1):
        fields = line.split()
        if len(fields) > 1 and fields[0] == "Length:":
            edges = [parsed(field, "a length bin", source, number) for field in fields[1:]]
            return edges[-1] - edges[0]
    return math.nan


def _is_conditional(block: _Block, span: float, source: str) -> bool:
    """Whether ages are those of fish in a narrow range of lengths.

    Marginal ages are often given the range of the data bins, not of the population's, so the
    line is drawn at half the population's range; without that, at 4 as in r4ss.
    """
    low, high = (parsed(block[n], n, source, block.lines[0]) for n in ("Lbin_lo", "Lbin_hi"))
    return high > 0 and (high - low <= 4 if math.isnan(span) else high - low < span / 2)


def _key(row: dict[str, str]) -> tuple[str, ...]:
    # Lbin_hi of a length record differs between the sexes in 3.24, and means nothing.
    lengths = (row["Lbin_lo"], row["Lbin_hi"]) if row["Kind"] == "AGE" else ()
    return (*(row[name] for name in _KEY), row.get("Subseas", ""), *lengths)


def _header(lines: list[str], start: int, source: str) -> tuple[int, list[str]]:
    """The line number and column names of the header."""
    number = next((n for n, line in enumerate(lines[start:], start + 1) if line.strip()), start)
    names = [_OLD_NAMES.get(name, name) for name in lines[number - 1].split()]
    if missing := [name for name in _NEEDED if name not in names]:
        raise fault(source, number, f"the header lacks {listing(missing)}. {_RERUN}")
    return number, names


def _blocks(lines: list[str], start: int, source: str) -> Iterator[_Block]:
    """Runs of rows, each of which ends at a stub row or where the record or the sex changes."""
    header, names = _header(lines, start, source)
    block = None
    for number, line in enumerate(lines[header:], header + 1):
        fields = line.split()
        if not fields:
            continue
        row = dict(zip(names, fields, strict=False))
        ended, skipped = fields[0] == _END, fields[-1] == "skip"
        # A stub stops before Bin; the filler row near the end is all -1.
        stub = len(fields) == names.index("Bin") or set(fields[1:]) == {"-1"}
        # Rows that are not read may be short: some versions drop a field among their NAs.
        unread = len(fields) > names.index("Exp") and (skipped or row["Kind"] not in _KINDS)
        if not (ended or stub or unread) and len(fields) != len(names):
            raise fault(
                source, number, f"{len(fields)} fields, but the header has {len(names)}. {_RERUN}"
            )
        if block and (ended or stub or (_key(row), row["Sex"]) != (block.key, block["Sex"])):
            yield block
            block = None
        if ended:
            return
        if not stub:
            block = block or _Block([], [], skipped)
            block.lines.append(number)
            block.rows.append(row)
    raise fault(source, len(lines), f"the file ends before {_END}, so it is cut short. {_RERUN}")


def _records(blocks: Iterator[_Block], left_out: Counter[str]) -> list[list[_Block]]:
    """Blocks joined into records: the two halves of a joint vector, or one block alone."""
    records: list[list[_Block]] = []
    for block in blocks:
        last = records[-1][-1] if records else None
        if last is None or last.key != block.key:
            records.append([block])
        elif block["Sexes"] == "3" and (last["Sex"], block["Sex"]) == ("1", "2"):
            records[-1].append(block)
        elif block.cells == last.cells:
            # Versions 3.30.20 and 21 do this; a true replicate has a higher Repl.
            left_out["written a second time"] += 1
        else:
            records.append([block])
    return records


def _composition(blocks: list[_Block], source: str) -> Composition:
    first, line = blocks[0], blocks[0].lines[0]
    rows = [pair for block in blocks for pair in zip(block.lines, block.rows, strict=True)]
    classes, observed, expected = (
        np.array([parsed(row[name], name, source, number, least=0) for number, row in rows])
        for name in ("Bin", "Obs", "Exp")
    )
    sexes = np.array([{"1": "female", "2": "male"}.get(row["Sex"], "") for _, row in rows])
    repeated = len(set(zip(sexes, classes, strict=True))) < len(rows)
    if repeated or abs(observed.sum() - 1) > 1e-3 or abs(expected.sum() - 1) > 1e-3:
        raise fault(
            source,
            line,
            f"Obs sums to {observed.sum():.4g} and Exp to {expected.sum():.4g} in the record that "
            f"starts here, so rows are missing or repeated. {_RERUN}",
        )
    adjusted = parsed(first["Nsamp_adj"], "Nsamp_adj", source, line, least=1e-9)
    given = parsed(first["Nsamp_in"], "Nsamp_in", source, line) if first["Nsamp_in"] else math.nan
    size = _size_in_effect([row for _, row in rows], observed, expected, adjusted)
    return Composition(
        kind=_KINDS[first["Kind"]],
        fleet=first["Fleet"],
        year=int(parsed(first["Yr"], "Yr", source, line)),
        classes=classes,
        observed=observed / observed.sum(),
        expected=expected / expected.sum(),
        size=size,
        sexes=None if first["Sexes"] == "0" else sexes,
        season=first["Seas"],
        partition=PARTITIONS.get(first["Part"], first["Part"]),
        adjustment=adjusted / given if given > 0 else math.nan,
        self_weighted=size != adjusted,
    )


def _size_in_effect(
    rows: list[dict[str, str]], observed: np.ndarray, expected: np.ndarray, adjusted: float
) -> float:
    """Nsamp_adj, or the lower size that a Dirichlet-multinomial likelihood made of it.

    Where that size has no column it is found from the Pearson residual (O − E)/√(E(1 − E)/N).
    """
    cell = int(np.abs(observed - expected).argmax())
    gap, share = observed[cell] - expected[cell], expected[cell]
    try:
        if "Nsamp_DM" in rows[cell]:
            size = float(rows[cell]["Nsamp_DM"])
        elif abs(gap) > 1e-3:
            size = (float(rows[cell]["Pearson"]) / gap) ** 2 * share * (1 - share)
        else:
            return adjusted
    except (KeyError, ValueError):
        return adjusted
    return size if 0 < size < 0.99 * adjusted else adjusted
