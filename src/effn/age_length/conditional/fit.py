"""A row for each group, year and length bin with otoliths."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from effn.age_length.conditional import model, pairs
from effn.age_length.conditional.result import METHOD, ConditionalResult
from effn.age_length.read_ages import Ages
from effn.errors import InputError
from effn.hauls import Hauls, Sample
from effn.notes import Note, Notes, caution, info, noted
from effn.results.rows import tabulated
from effn.text import counted, listing

# Beyond this standard error of the mean ρ, the prior has a fifth of the say or more.
_VAGUE = model.MEAN_WIDTH / 2

_ONE_HAUL = info("bin-of-one-haul", "a bin's otoliths all come from one haul")
_PRIOR = caution(
    "few-shared-hauls",
    "the group has little to show how alike a haul's fish are, so the prior matters",
)
_NO_HAULS = caution(
    "conditional-without-hauls",
    "The ages have no haul column, so each n_eff is just the number of otoliths, which is too "
    "high if they came in hauls. Name the column with --age-column haul=COL.",
)
_NOT_AGED = caution(
    "years-not-aged",
    lambda years, names: f"No otoliths, and so no rows, in {counted(years, 'year')}: {names}.",
)
_OTHER_HAULS = caution(
    "aged-hauls-not-measured",
    "Kept {fish:,} of {aged:,} aged fish from hauls with no fish measured in their year and group.",
)
_OTHER_BINS = info(
    "aged-bins-not-measured",
    "Kept {fish:,} of {aged:,} aged fish from length bins with no fish measured in their year and "
    "group.",
)
_PLAIN = info(
    "plain-counts",
    "Each size is that of the bin's plain otolith counts; haul weights and strata play no part.",
)
_ACROSS_BINS = info(
    "bins-share-hauls",
    "A year's bins share hauls, so together they are worth less than their sum. Still tune the "
    "fleet's weight in the assessment.",
)


def check_options(
    method: str | Iterable[str], defaults: Iterable[str], others: Mapping[str, Any]
) -> None:
    """Refuse what only a key has a use for, rather than ignore it."""
    asked = (method if isinstance(method, str) else ",".join(method)).strip().lower()
    if asked not in (METHOD, "all", ",".join(defaults)):
        raise InputError(f"--conditional has one method, {METHOD}. Leave out --method {asked}.")
    for name, value in others.items():
        if value is not None and value is not False:
            raise InputError(
                "--conditional takes each year's own ages as read, with their reading error in "
                f"them. Leave out --{name.replace('_', '-')}."
            )


def conditional_ages(
    lengths: Hauls, aged: Ages, ages: np.ndarray, level: float, notes: Iterable[Note]
) -> ConditionalResult:
    if lacking := [name for name in lengths.by if name not in aged.frame]:
        raise InputError(
            f"{aged.source} has no column '{lacking[0]}', so every group would enter the same "
            "otoliths. Add the column, or leave it out of --by."
        )
    otoliths = _by_sample(lengths, aged.frame.assign(age=aged.frame["age"].clip(*ages[[0, -1]])))
    frames = []
    for group in lengths.groups:
        if own := {sample: fish for sample, fish in otoliths.items() if sample.group == group}:
            frames.append(_rows(lengths, own, level))
    rows = pd.concat(frames, ignore_index=True)
    if "haul" not in aged.frame:
        rows[["n_eff_lower", "n_eff_upper", "hauls"]] = np.nan
    return ConditionalResult(
        **tabulated(rows),
        details=_details(lengths, otoliths),
        hauls=lengths,
        notes=(*notes, *_remarks(lengths, otoliths, rows)),
        settings={
            "method": [METHOD],
            "level": level,
            "min_age": int(ages[0]),
            "max_age": int(ages[-1]),
        },
    )


def estimates(otoliths: pd.DataFrame, level: float) -> tuple[pairs.Cells, np.ndarray]:
    """One group's cells, and their sizes as (median, lower, upper) × cell."""
    cells = pairs.measure(otoliths)
    return cells, cells.sizes(model.rho_quantiles(cells, [0.5, (1 + level) / 2, (1 - level) / 2]))


def _by_sample(lengths: Hauls, frame: pd.DataFrame) -> dict[Sample, pd.DataFrame]:
    found = dict(iter(frame.groupby([*lengths.by, "year"])))
    keys = {s: tuple(map(str, lengths.labels(s).values())) for s in lengths.samples if s.hauls}
    return {sample: found[key] for sample, key in keys.items() if key in found}


def _rows(lengths: Hauls, years: dict[Sample, pd.DataFrame], level: float) -> pd.DataFrame:
    samples = list(years)
    otoliths = pd.concat([fish.assign(year=place) for place, fish in enumerate(years.values())])
    cells, (size, lower, upper) = estimates(_with_hauls(otoliths), level)
    measured = [dict(zip(lengths.classes, s.counts.sum(axis=0), strict=True)) for s in samples]
    vague = (1 / cells.variance).sum() < _VAGUE**-2
    labels = pd.DataFrame([lengths.labels(sample) for sample in samples])
    return labels.iloc[cells.year].assign(
        method=METHOD,
        fish=[measured[y].get(at, 0) for y, at in zip(cells.year, cells.length, strict=True)],
        aged=cells.aged,
        n_eff_length=np.nan,
        n_eff=size,
        n_eff_lower=lower,
        n_eff_upper=upper,
        dispersion=cells.aged / size,
        note=[
            noted(_ONE_HAUL.when(hauls == 1), _PRIOR.when(vague)) if aged > hauls else ()
            for aged, hauls in zip(cells.aged, cells.hauls, strict=True)
        ],
        hauls=cells.hauls,
        length=cells.length,
    )


def _with_hauls(otoliths: pd.DataFrame) -> pd.DataFrame:
    """Hauls as numbers. A fish with no recorded haul is a haul of its own."""
    names = otoliths["haul"].to_numpy() if "haul" in otoliths else np.full(len(otoliths), "")
    rows = np.repeat(np.arange(len(names)), np.where(names == "", otoliths["count"], 1))
    unknown, fish = names[rows] == "", otoliths.iloc[rows]
    hauls = np.where(unknown, -np.cumsum(unknown), pd.factorize(names[rows])[0])
    return fish.assign(haul=hauls, count=np.where(unknown, 1, fish["count"]))


def _details(lengths: Hauls, otoliths: dict[Sample, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    counts = pd.concat(
        fish.groupby(["length", "age"], as_index=False)["count"].sum().assign(**lengths.labels(s))
        for s, fish in otoliths.items()
    )
    columns = [*lengths.by, "year", "length", "age", "count"]
    return {"counts": counts[columns].reset_index(drop=True)}


def _remarks(lengths: Hauls, otoliths: dict[Sample, pd.DataFrame], rows: pd.DataFrame) -> Notes:
    aged, hauls = int(rows["aged"].sum()), rows["hauls"].notna().all()
    in_other_bins = int(rows["aged"][rows["fish"] == 0].sum())
    in_other_hauls = sum(
        int(fish["count"][~fish["haul"].isin(["", *map(str, sample.haul_ids)])].sum())
        for sample, fish in otoliths.items()
        if hauls
    )
    unaged = [
        f"{sample.year} ({lengths.group_label(sample.group)})" if lengths.by else sample.year
        for sample in lengths.samples
        if sample not in otoliths
    ]
    return noted(
        _NO_HAULS.when(not hauls),
        _NOT_AGED.when(unaged, years=len(unaged), names=listing(unaged, 12)),
        _OTHER_HAULS.when(in_other_hauls, fish=in_other_hauls, aged=aged),
        _OTHER_BINS.when(in_other_bins, fish=in_other_bins, aged=aged),
        _PLAIN(),
        _ACROSS_BINS.when(hauls),
    )
