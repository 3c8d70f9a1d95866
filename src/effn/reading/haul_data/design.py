"""The weight and the stratum of each haul."""

import numpy as np
import pandas as pd

from effn.notes import Note, info
from effn.reading.haul_data.identity import Identity, first_change, first_rows, values_at
from effn.reading.table import Table

_WEIGHT_FOR = info("weight-for", "'{column}' was taken {meaning}.{advice}")


def haul_weights(table: Table, column: str, identity: Identity, has_fish: np.ndarray) -> np.ndarray:
    """The weight of each unit as the file gives it; 0 for one without fish."""
    values = table.numbers(column, allow_missing=True)
    table.refuse(
        has_fish & np.isnan(values),
        column,
        "is missing. Give the haul's weight on each of its rows, or 0 to leave the haul out.",
    )
    table.refuse(
        has_fish & (values < 0),
        column,
        "is negative. A weight is the number of fish that the haul stands for.",
    )
    rows = np.flatnonzero(has_fish)
    if change := first_change(values[rows], identity.units[rows]):
        row, earlier = rows[list(change)]
        raise table.error(
            row,
            column,
            f"the weight varies within {identity.name(identity.units[row])}: {values[row]:.12g} "
            f"here, {values[earlier]:.12g} in row {table.rows[earlier]}. Give one weight for each "
            "haul, the number of fish it stands for. If these rows are different hauls, name "
            "all the columns that tell them apart in --haul; if different groups, use --by.",
        )
    weights = np.zeros(len(identity.index))
    np.maximum.at(weights, identity.units[rows], values[rows])
    return weights


def group_weights(
    weights: np.ndarray, fish: np.ndarray, hauls: np.ndarray, weight_for: str | None
) -> tuple[np.ndarray, str | None]:
    """Each unit's weight, and whether the file's were taken to be for the 'haul' or the 'group'.

    A weight W for the whole haul is shared as W m_g / Σ m, by the fish measured in each group.
    The second value is None where no haul has several groups, so that the two agree.
    """
    filled = fish > 0
    if np.bincount(hauls[filled]).max() < 2:
        return weights, None
    if weight_for is None:
        weight_for = "group" if first_change(weights[filled], hauls[filled]) else "haul"
    if weight_for == "group":
        return weights, weight_for
    return weights * (fish / np.bincount(hauls, fish).clip(min=1)[hauls]), weight_for


def weight_note(column: str, weight_for: str, asked: bool) -> Note:
    if weight_for == "haul":
        done = "to stand for the whole haul, and shared among its groups by their fish measured"
        otherwise = "If each group has that weight, give --weight-for group."
    else:
        done = "as each group's own weight, as given"
        otherwise = "If it stands for the whole haul, give --weight-for haul."
    return _WEIGHT_FOR(column=column, meaning=done, advice="" if asked else f" {otherwise}")


def haul_strata(table: Table, column: str, identity: Identity, has_fish: np.ndarray) -> pd.Index:
    missing = table.is_missing(column)
    table.refuse(missing & has_fish, column, "is missing. Every haul with fish needs a stratum.")
    labels = table.labels(column, allow_missing=True)
    rows = np.flatnonzero(~missing)
    if change := first_change(labels.codes[rows], identity.units[rows]):
        row, earlier = rows[list(change)]
        raise table.error(
            row,
            column,
            f"{identity.name(identity.units[row])} is in stratum {labels[row]} here and "
            f"{labels[earlier]} in row {table.rows[earlier]}. Correct it; or, if hauls are "
            f"numbered within each stratum, add '{column}' to --haul.",
        )
    stated_in = first_rows(identity.units)
    stated_in[identity.units[rows]] = rows
    return values_at(labels, stated_in)
