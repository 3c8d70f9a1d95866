"""Warnings attached to rows of results, and their display under a table."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from effn.hauls import Sample
from effn.methods.design_based import design
from effn.sampling_error.advice import DISAGREEMENT, unevenly_weighted
from effn.sampling_error.fitted import MODEL_METHODS
from effn.text import listing

_FEW_HAULS = 5


def cautions(sample: Sample, method: str, n_eff: float) -> list[str]:
    """What a reader should know about one method's n′ for one year."""
    return [
        f"fewer than {_FEW_HAULS} hauls: a rough value" if 1 < sample.hauls < _FEW_HAULS else "",
        "above the number of fish measured" if n_eff > sample.fish * (1 + 1e-9) else "",
        _disagreement(sample, n_eff) if method in MODEL_METHODS else "",
        _heavy_hauls(sample) if method in ("design", "bootstrap", "pennington") else "",
    ]


def _heavy_hauls(sample: Sample) -> str:
    """A heavy haul pulls the composition to itself, which hides its own variance."""
    if sample.hauls < _FEW_HAULS or not unevenly_weighted(sample):
        return ""
    return "a few hauls carry most of the weight, so this value may be too high"


def _disagreement(sample: Sample, n_eff: float) -> str:
    """A warning if the model's n′ is far from the value that needs no model."""
    if sample.fish == sample.hauls:
        return ""
    ratio = design(sample).n_eff / n_eff
    if not abs(np.log(ratio)) > np.log(DISAGREEMENT):
        return ""
    side = "lower" if ratio < 1 else "higher"
    return (
        f"design disagrees (over {DISAGREEMENT:g} times {side}), so the "
        "Dirichlet-multinomial may not suit these hauls"
    )


def footnotes(table: pd.DataFrame) -> dict[str, str]:
    """A short mark for each distinct note in the table."""
    notes = dict.fromkeys(part for note in table["note"] for part in note.split("; ") if part)
    letters = "abcdefghijklmnopqrstuvwxyz"
    return {note: letters[i % 26] * (1 + i // 26) for i, note in enumerate(notes)}


def marks(notes: Sequence[str], key: dict[str, str]) -> str:
    return ",".join(sorted({key[part] for note in notes for part in note.split("; ") if part}))


def footnote_lines(table: pd.DataFrame) -> list[str]:
    lines = []
    for note, mark in footnotes(table).items():
        methods = table.loc[[note in cell.split("; ") for cell in table["note"]], "method"]
        lines.append(f"({mark}) {listing(methods.unique(), 9)}: {note}.")
    return lines
