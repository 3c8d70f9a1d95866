"""Write @catch_at and @proportions_at blocks for CASAL 2.30."""

from effn.errors import InputError
from effn.exchange.observations import (
    Observations,
    check_single_ages,
    checked_keywords,
    checked_word,
    keyword_lines,
    row,
)
from effn.reading.model_text import comment

_RESERVED = [
    "years",
    "at_size",
    "sexed",
    "min_class",
    "max_class",
    "class_mins",
    "dist",
    "n",
    "n_process_error",
]


def casal_lines(observations: Observations, survey: bool, keywords: dict[str, object]) -> list[str]:
    """A block for each fleet, and another for its unsexed fish."""
    check_single_ages(observations, "CASAL")
    kind, edges = observations.kind, observations.classes.tolist()
    given = checked_keywords(keywords, _RESERVED + ["plus_group"] * (kind == "length"))
    lines = []
    for (fleet, sex), records in observations.series().items():
        if sex in ("female", "male"):
            raise InputError(
                f"CASAL takes both sexes jointly or pooled, not {sex}s alone. For a model of one "
                "sex, choose its code with --group in place of --sex."
            )
        label = f"{checked_word(fleet, '--fleet')}_{kind}{'_unsexed' if sex == 'unsexed' else ''}"
        sexes = 2 if sex == "joint" else 1
        links = {"fishery": fleet}
        if survey:
            links = {"step": "1", "proportion_mortality": "0.5", "ogive": f"{fleet}_selectivity"}
        lines += [
            "",
            comment(f"Check against your model: {', '.join(links)}."),
            f"@{'proportions_at' if survey else 'catch_at'} {label}",
            row("years", *(record.year for record in records)),
            f"at_size {kind == 'length'}",
            f"sexed {sexes == 2}",
            *keyword_lines(
                {**links, "sum_to_one": "True", "plus_group": "True", "r": "1e-11"}, given
            ),
            *(
                [row("min_class", *edges[:1] * sexes), row("max_class", *edges[-1:] * sexes)]
                if kind == "age"
                else [row("class_mins", *edges)]
            ),
            *(row(record.year, *record.males_first()) for record in records),
            "dist multinomial",
            *(row(f"N_{record.year}", record.size) for record in records),
        ]
    return lines
