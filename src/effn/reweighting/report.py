"""The report of `effn reweight`."""

from functools import partial

from effn.results import page
from effn.reweighting.plots import francis
from effn.reweighting.reweight import ReweightResult

_METHODS = {
    "francis": "francis fits the scatter of mean length or age, so it allows for correlation "
    "between classes (Francis 2011).",
    "mi": "mi fits the scatter of single classes (McAllister and Ianelli 1997).",
    "slof": "slof does so after removing systematic lack of fit (Candy 2008).",
}


def reweight_report(result: ReweightResult) -> str:
    figures = [
        page.figure(
            partial(francis, result, kind=row.kind, fleet=row.fleet),
            f"Mean {row.kind} of fleet {row.fleet}. If the sample sizes are right, the line "
            "passes through about 19 in 20 of the bars.",
            height=2.8,
        )
        for row in result.details["fleets"].itertuples()
    ]
    sections = [
        page.section(
            "Multipliers",
            page.table(result.summary()),
            page.paragraph(*(_METHODS[name] for name in result.settings["method"])),
            page.bullets(result._remarks()),
        ),
        page.section("Lines for the model", page.preformatted(result.adjustments())),
        page.section("Francis plots", *figures),
        page.provenance(result),
    ]
    return page.render("Reweighting", sections, subtitle=result.settings["source"])
