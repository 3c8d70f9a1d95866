"""The sections that show the compositions and plan the next survey."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.ticker import MaxNLocator

from effn.methods.record import obstacle
from effn.results import page
from effn.sampling_error.fitted import GroupFit, YearFit
from effn.sampling_error.planning import (
    mean_haul_size,
    planned_estimate,
    planned_n_total,
    planning_method,
)
from effn.sampling_error.plots.compositions import draw_compositions, draw_cv
from effn.sampling_error.plots.plans import draw_planning
from effn.sampling_error.report.words import change, for_group, year_name
from effn.text import counted, percent

Blocks = Iterator[page.Block | None]

_YEARS_PER_FIGURE = 60
_MOST_CV_PANELS = 6
# Doubling the fish per haul can at most double n′; this gain is half of that.
_FISH_PAY = 1.5


def stacked_years(
    every_year: Sequence[YearFit], draw: Callable[[Sequence[YearFit], Any], object], caption: str
) -> Blocks:
    """Figures with a row for each year, in up to three columns."""

    def draw_columns(years: Sequence[YearFit], panels: np.ndarray) -> None:
        for ax, places in zip(panels, np.array_split(range(len(years)), len(panels)), strict=True):
            draw([years[place] for place in places], ax)
        limits = np.array([ax.get_ylim() for ax in panels])
        for ax in panels:
            ax.set_ylim(limits.min(), limits.max())
            if len(panels) > 2 and isinstance(ax.xaxis.get_major_locator(), MaxNLocator):
                ax.locator_params("x", nbins=4)
        for ax in panels[1:]:
            ax.set_ylabel("")
        _one_legend(panels)

    for start in range(0, len(every_year), _YEARS_PER_FIGURE):
        years = every_year[start : start + _YEARS_PER_FIGURE]
        columns = 1 if len(years) < 4 else 2 if len(years) <= 24 else 3
        height = min(8.0, max(2.8, 0.8 + 0.5 * math.ceil(len(years) / columns)))
        yield page.figure(partial(draw_columns, years), caption, height=height, grid=(1, columns))


def _one_legend(panels: np.ndarray) -> None:
    for ax in panels:
        if legend := ax.get_legend():
            legend.remove()
    handles, labels = max(
        (ax.get_legend_handles_labels() for ax in panels), key=lambda p: len(p[0])
    )
    if handles:
        panels[0].figure.legend(handles, labels, loc="outside upper center", ncols=6, frameon=False)


def compositions(fit: GroupFit) -> Blocks:
    yield from stacked_years(
        fit.years,
        partial(draw_compositions, fit),
        f"The compositions{for_group(fit)}. Each band is the {percent(fit.level)} interval "
        "that the size to enter implies for each proportion.",
    )
    years = _cv_years(fit)
    if not years:
        return
    columns = 2 if len(years) == 4 else min(3, len(years))
    rows = math.ceil(len(years) / columns)

    def draw(panels: np.ndarray) -> None:
        for ax, year in zip(panels, years, strict=False):
            draw_cv(fit, year, ax)
        for ax in panels[len(years) :]:
            ax.remove()
        _one_legend(panels[: len(years)])

    some = len(years) < sum(not obstacle(year.sample) for year in fit.years)
    yield page.figure(
        draw,
        f"The CV of each class against its proportion{for_group(fit)}. Each method's n′ gives a "
        "curve, CV = √((1 − p)/(p n′)), which should pass through the common classes on the "
        "right. A class seen in one haul has a CV near 1 however rare it is."
        + (" Shown are the latest year and those where methods differ most." if some else ""),
        height=0.5 + 2.1 * rows,
        grid=(rows, columns),
    )


def _cv_years(fit: GroupFit) -> list[YearFit]:
    def difference(year: YearFit) -> float:
        sizes = np.log([year.estimate(method).n_eff for method in fit.methods])
        return np.ptp(np.nan_to_num(sizes - sizes[0]))

    years = [year for year in fit.years if not obstacle(year.sample)]
    kept = [*years[-1:], *sorted(years[:-1], key=difference, reverse=True)][:_MOST_CV_PANELS]
    return [year for year in years if year in kept]


def planning(fit: GroupFit) -> Blocks:
    if fit.label:
        yield page.heading(fit.label)
    year, method = fit.year(), planning_method(fit)
    sample, size = year.sample, year.estimate(method).n_eff
    if method not in fit.methods:
        yield page.paragraph("No plan can be made from these methods. Add --method robust.")
        return
    if not math.isfinite(size) or sample.fish == sample.hauls:
        yield page.paragraph(
            "No plan can be made: that needs a year with several hauls, several "
            "classes, and more than one fish in a haul."
        )
        return
    yield page.paragraph(*_hauls_or_fish(fit, year, method))

    def draw(panels: np.ndarray) -> None:
        for ax, against in zip(panels, ("hauls", "fish_per_haul"), strict=True):
            draw_planning(fit, year, method, against, ax)

    bands = math.isfinite(year.estimate(method).lower)
    yield page.figure(
        draw,
        f"n′ for other surveys like that of {year_name(year)}{for_group(fit)}, which is the dot."
        + (f" Bands are {percent(fit.level)} intervals." if bands else ""),
        height=2.9,
        grid=(1, 2),
    )
    yield page.table(_options(fit, year, method), f"Options, from {year_name(year)} ({method}).")


def _gain(fit: GroupFit, year: YearFit, method: str, hauls: float = 1, fish: float = 1) -> float:
    """The multiple of n′ that these multiples of the hauls, and of the fish in each, give."""
    design = hauls * year.sample.hauls, fish * mean_haul_size(year.sample)
    return planned_estimate(fit, year, method, *design)[0] / year.estimate(method).n_eff


def _hauls_or_fish(fit: GroupFit, year: YearFit, method: str) -> list[str]:
    sample = year.sample
    gain, by_hauls = _gain(fit, year, method, fish=2), _gain(fit, year, method, hauls=2)
    answer = "More hauls" if gain < _FISH_PAY else "More hauls if you can, but more fish also pay"
    gains = [_gain(fit, other, method, fish=2) for other in fit.years if other.sample.hauls]
    gains = [value for value in gains if math.isfinite(value)]
    as_hauls = round(sample.hauls * (gain - 1) / max(by_hauls - 1, 1e-9))
    sentences = [
        f"{answer}. In {year_name(year)}, {counted(sample.hauls, 'haul')} of "
        f"{page.number(mean_haul_size(sample))} fish on average gave n′ = "
        f"{page.number(year.estimate(method).n_eff)}. Twice the hauls would change it by "
        f"{change(by_hauls)}. Twice the fish in each haul would change it by {change(gain)}, as "
        f"much as {counted(as_hauls, 'more haul')}.",
        f"Half the fish would change it by {change(_gain(fit, year, method, fish=0.5))}."
        if mean_haul_size(sample) >= 2
        else "",
        f"Over all years, twice the fish gives {change(min(gains))} to {change(max(gains))}."
        if len(gains) > 1
        else "",
    ]
    totals = [
        planned_n_total(fit, year, method, factor * sample.hauls, mean_haul_size(sample))[0]
        for factor in (1, 2)
    ]
    if math.isfinite(totals[0]):
        sentences.append(
            "Sampling does not reduce process error, so twice the hauls would change "
            f"n″ by {change(totals[1] / totals[0])}."
        )
    return sentences


def _options(fit: GroupFit, year: YearFit, method: str) -> pd.DataFrame:
    options = {
        "As it was": (1, 1),
        "Twice the hauls": (2, 1),
        "Twice the fish per haul": (1, 2),
        "Twice the hauls, half the fish per haul": (2, 0.5),
        "Half the fish per haul": (1, 0.5),
    }
    sample, interval = year.sample, f"{percent(fit.level)} interval"
    rows = []
    for name, (hauls_factor, fish_factor) in options.items():
        hauls, fish = hauls_factor * sample.hauls, fish_factor * mean_haul_size(sample)
        if fish < 1:
            continue
        size, lower, upper = planned_estimate(fit, year, method, hauls, fish)
        total, *bounds = planned_n_total(fit, year, method, hauls, fish)
        sizes = size, page.interval(lower, upper), page.number(total), page.interval(*bounds)
        rows.append((name, hauls, float(fish), *sizes))
    columns = ["Survey", "Hauls", "Fish per haul", "n′", interval, "n″", f"{interval} of n″"]
    frame = pd.DataFrame(rows, columns=columns)
    return frame.loc[:, (frame != "–").any()]


def planning_limits() -> page.Block | None:
    return page.paragraph(
        "A plan assumes the same clustering, and the same spread of haul sizes and weights, as "
        "the year it starts from; its interval leaves out change from year to year. It also "
        "assumes that every haul has more fish to measure, so the gain from more fish is an "
        "upper limit. For other designs, use effn.plan in Python."
    )
