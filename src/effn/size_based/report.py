"""The report of `effn abundance`."""

from effn.results import page
from effn.size_based import plots
from effn.size_based.abundance import AbundanceResult


def abundance_report(result: AbundanceResult) -> str:
    sections = [
        page.section(
            "Abundance",
            page.failed_checks(result),
            page.paragraph(*result._headline()),
            page.figure(
                lambda ax: plots.abundance(result, ax),
                "Fish in each size class, with one standard error either side. The classes share "
                "most of their error, since all are scaled by the same catches.",
            ),
            page.bullets(result.notes),
        ),
        page.section(
            "The fit",
            *page.sampler_verdict(result),
            page.figure(
                lambda ax: plots.survey_fit(result, ax),
                "Survey means (points) and their fit (lines), for at most the last six surveys. "
                "Peaks that the lines place too far left or right point to the growth curve.",
            ),
            page.figure(
                lambda ax: plots.catchability(result, ax),
                "The survey's q, with one standard error either side. A trend among large fish "
                "that the gear cannot explain means that z and the total are doubtful.",
            ),
        ),
        page.section(
            "Estimates by size",
            page.table(result.summary(), "A size is the lower edge of its class."),
        ),
        page.provenance(result),
    ]
    return page.render(
        "Abundance from size data", sections, subtitle="The estimator of Parrack (1992)"
    )
