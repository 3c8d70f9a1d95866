"""Write @observation blocks for Casal2."""

import math

from effn.errors import InputError
from effn.exchange.observations import (
    Observations,
    Record,
    check_single_ages,
    checked_keywords,
    checked_word,
    keyword_lines,
    row,
)
from effn.reading.model_text import comment

_RESERVED = [
    "type",
    "likelihood",
    "years",
    "min_age",
    "max_age",
    "length_bins",
    "process_errors",
    "process_error",
    "table",
]


def casal2_lines(
    observations: Observations, survey: bool, keywords: dict[str, object], *, apart: bool
) -> list[str]:
    """A block for each fleet and sex. `apart` keeps process error out of the error values."""
    check_single_ages(observations, "Casal2")
    kind, edges = observations.kind, observations.classes.tolist()
    # Without a plus group, lengths would need one more edge than there are bins.
    given = checked_keywords(keywords, _RESERVED + ["plus_group"] * (kind == "length"))
    categories = _categories(given.pop("categories", None), observations)
    lines = []
    for (fleet, sex), records in observations.series().items():
        label = f"{checked_word(fleet, '--fleet')}_{kind}"
        links = {"time_step": "step1", **_links(fleet, categories[sex], survey, given)}
        lines += [
            "",
            comment(f"Check against your model: {', '.join([*links, 'categories'])}."),
            f"@observation {label if sex in ('all', 'joint') else f'{label}_{sex}'}",
            f"type {'proportions_at' if survey else 'process_removals_by'}_{kind}",
            "likelihood multinomial",
            f"categories {categories[sex]}",
            *keyword_lines({**links, "plus_group": "true"}, _per_category(given, categories[sex])),
            *(
                [row("min_age", edges[0]), row("max_age", edges[-1])]
                if kind == "age"
                else [row("length_bins", *edges)]
            ),
            row("years", *(record.year for record in records)),
            *_tables(records, apart),
        ]
    return lines


def _categories(given: str | None, observations: Observations) -> dict[str, str]:
    """The categories line for each kind of record. Males come first, as the tables have them."""
    if all(record.sex == "all" for record in observations.records):
        if given and " " in given:
            raise InputError(
                f"The result has one composition a year, but categories {given!r} would need one "
                f"for each. Join them, as in categories={given.replace(' ', '+')}."
            )
        return {"all": given or "stock"}
    if given and (names := given.split()) and (len(names) != 2 or "female" in names[0].lower()):
        raise InputError(
            f"Give the males' category and then the females', as in categories=male,female; "
            f"got {given!r}."
        )
    male, female = (given or "male female").split()
    joint, unsexed = f"{male} {female}", f"{male}+{female}"
    return {"joint": joint, "male": male, "female": female, "unsexed": unsexed}


def _links(fleet: str, categories: str, survey: bool, given: dict[str, str]) -> dict[str, str]:
    if survey:
        selectivities = row(*[f"{fleet}_selectivity"] * _count(categories))
        return {"selectivities": selectivities, "time_step_proportion": "0.5"}
    # Releases before 2022 have the longer keyword, which then replaces the shorter.
    older = "mortality_instantaneous_process"
    return {older if older in given else "mortality_process": "fishing", "method_of_removal": fleet}


def _count(categories: str) -> int:
    return len(categories.replace("+", " ").split())


def _per_category(given: dict[str, str], categories: str) -> dict[str, str]:
    """The keywords with one selectivity for each category."""
    if "selectivities" not in given:
        return given
    names, count = given["selectivities"].split(), _count(categories)
    if len(names) not in (1, count):
        raise InputError(
            f"--set selectivities gives {len(names)} for categories {categories!r}. Give one for "
            "all, or one for each category."
        )
    return given | {"selectivities": row(*names * (count // len(names)))}


def _tables(records: list[Record], apart: bool) -> list[str]:
    # Casal2 reads a process error of 0 as none.
    errors = [0 if math.isinf(record.n_process) else record.n_process for record in records]
    return [
        *([row("process_errors", *errors)] if apart else []),
        "table obs",
        *(row(record.year, *record.males_first()) for record in records),
        "end_table",
        "table error_values",
        *(row(record.year, record.n_eff if apart else record.size) for record in records),
        "end_table",
    ]
