"""Notes from the sentences that are all a result of format 1 holds.

This is the one place that reads a note's words. They are the words of that format, so they stay
as they are when a note is reworded.
"""

import re

from effn.notes import Note, Notes, Severity

# Only the notes that a report, plot or export treats differently from the rest.
_KNOWN = {
    r"design disagrees .*": ("design-disagrees", Severity.CAUTION),
    r"no expected proportions: .*": ("no-expected-row", Severity.CAUTION),
    r"the residuals suggest .*": ("residuals-contradict", Severity.CAUTION),
    r".* of fish are in filled bins": ("filled-share", Severity.INFO),
    r"poorly determined: .*": ("poorly-determined", Severity.CAUTION),
    r"Read .*": ("read-totals", Severity.INFO),
    r"The ages have no haul column, .*": ("ages-without-hauls", Severity.CAUTION),
    r"One key serves all years, .*": ("pooled-key", Severity.CAUTION),
    r"candy takes aged fish .*": ("candy-runs-high", Severity.CAUTION),
    r"candy misreads the ages .*": ("candy-smooths", Severity.CAUTION),
}


def as_note(sentence: str) -> Note:
    if isinstance(sentence, Note):
        return sentence
    found = (kind for words, kind in _KNOWN.items() if re.fullmatch(words, sentence, re.DOTALL))
    return Note(sentence, *next(found, ("sentence", Severity.INFO)), {})


def cell_notes(cell: object) -> Notes:
    parts = cell.split("; ") if isinstance(cell, str) else ()
    return tuple(as_note(part) for part in parts if part)
