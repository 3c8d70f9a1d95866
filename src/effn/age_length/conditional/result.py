"""The result of `effn.alk(..., conditional=True)`."""

from collections import Counter

import pandas as pd

from effn.results import display
from effn.results.result import Result
from effn.results.rows import noted_rows
from effn.text import counted, listing, percent

METHOD = "robust"


class ConditionalResult(Result):
    """A row for each group, year and length bin with otoliths; `length` is the bin's lower edge.

    `details["counts"]` holds the otoliths by length and age, to which the sizes belong.
    """

    kind = "conditional"
    _plot = "effn.age_length.conditional.plots:against_otoliths"
    _report = "effn.age_length.conditional.report:render"

    @property
    def by(self) -> list[str]:
        return list(self.hauls.by) if self.hauls else []

    def summary(self) -> pd.DataFrame:
        """A line for each group and year: all its bins together, then that with most otoliths."""
        lines = []
        for labels, rows in self.table.groupby([*self.by, "year"], sort=False, dropna=False):
            aged, fullest = rows["aged"].sum(), rows.loc[rows["aged"].idxmax()]
            lines.append(
                dict(zip([*self.by, "year"], map(str, labels), strict=True))
                | {
                    "bins": str(len(rows)),
                    "aged": f"{aged:,}",
                    "per otolith": f"{rows['n_eff'].sum() / aged:.2f}",
                    "fullest bin": listing([fullest["length"]]),
                    "its otoliths": f"{fullest['aged']:,}",
                    "its n_eff": display.with_interval(fullest, "n_eff"),
                }
            )
        return pd.DataFrame(lines)

    def row_remarks(self) -> list[str]:
        """Each note of the table once, with the number of its rows."""
        rows = Counter(note for notes in noted_rows(self)["note"] for note in notes)
        return [f"In {counted(count, 'row')}, {note}." for note, count in rows.items()]

    def _remarks(self) -> list[str]:
        key = (
            f"Enter each length bin's own n_eff, by {METHOD}. The table of --format csv or --out "
            f"has all {len(self.table):,}, with {percent(self.settings['level'])} intervals. "
            "'per otolith' is a year's sum of n_eff over its otoliths."
        )
        return [key, *self.row_remarks(), *super()._remarks()]
