"""Turn an exchange file into a plain table of the fish that were really measured."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from effn.errors import InputError
from effn.notes import Note, caution, info
from effn.reading.datras.sections import field, numbers, read_sections, required, texts
from effn.reading.datras.species import of_species
from effn.reading.haul_data.columns import Asked, check_group_name, split_names
from effn.reading.table import Table, read_table
from effn.reading.tables.names import kind_of, plain
from effn.text import counted, listing

WEIGHTS = ("catch", "catch_per_hour")
_HAUL = ["Year", "Quarter", "Country", "Ship", "Gear", "StNo", "HaulNo"]
_CATEGORY = ["SpecCode", "Sex", "CatIdentifier", "DevStage"]
_UNITS_PER_CM = {".": 10, "0": 10, "1": 1, "2": 1, "5": 1}
_STEP_CM = {".": 0.1, "0": 0.5, "1": 1.0, "2": 2.0, "5": 5.0}
_AGES_BY_LENGTH = caution(
    "datras-ages",
    "DATRAS ages are sampled by length class, so they are not the age composition of the catch. "
    "For that, use an age-length key: effn alk.",
)
_LEFT_OUT = caution("datras-left-out", "Left out {records} {reason}.")
_POOLED = caution(
    "datras-pooled",
    "{field}s {values} are pooled within a year. Give --by {field} to keep them apart.",
)
_IN_CM = info("datras-cm", "Lengths are in cm.")
_COARSENED = info(
    "coarsest-step",
    "Fish were measured in steps of {steps} cm; all were put in classes of {coarsest:g} cm.",
)
_MIXED_STEPS = caution(
    "mixed-steps",
    "Fish were measured in steps of {steps} cm, so these bins make hauls look more different than "
    "they are. Use edges that are multiples of {coarsest:g}.",
)
_UNEVEN = caution(
    "uneven-subsampling",
    lambda hauls: (
        f"In {counted(hauls, 'haul')}, size or sex categories were sampled at different rates "
        "(SubFactor). The fish measured are pooled as they are, so the more fully sampled "
        "categories count for too much."
    ),
)


def datras_table(
    data: bytes,
    name: str,
    asked: Asked,
    notes: list[Note],
    species: str | None,
    edges: np.ndarray | None,
    decimal: str | None,
) -> Table:
    """A table with year, haul, length (cm), count, the fields asked for, and age or the weights.

    Valid hauls without the species get a row with no fish.
    """
    ages, by = _asks_for_ages(name, asked), split_names(None, asked.by)
    for group in by:
        check_group_name(name, group, group in ("length", "age"))
    haul_tables = read_sections(data, name, "HH", decimal)
    fish_tables = read_sections(data, name, "CA" if ages else "HL", decimal)
    fish_tables = of_species(fish_tables, species, notes)
    surveyed = all(field(table, "Survey") for table in [*haul_tables, *fish_tables])
    key = ["Survey", *_HAUL] if surveyed else _HAUL
    extra = list(dict.fromkeys([*by, *filter(None, [asked.stratum])]))
    of_fish = [column for column in extra if not field(haul_tables[0], column)]
    of_haul = [column for column in extra if column not in of_fish]
    hauls = pd.concat([_hauls(table, key, of_haul) for table in haul_tables])
    if (repeated := hauls["key"].duplicated()).any():
        raise InputError(
            f"{name}, row {hauls.index[repeated][0]}: this haul is in the file twice, so its fish "
            "may be too. Download the data again as one file."
        )
    fish = pd.concat([_fish(table, key, of_fish, ages=ages) for table in fish_tables])
    fish = _usable(fish.join(hauls.set_index("key"), on="key"), name, notes, ages=ages)
    _warn_of_pooling(fish, by, notes)
    if ages:
        notes.append(_AGES_BY_LENGTH())
    else:
        fish = _with_weights(_on_one_scale(fish, edges, notes), by, notes)
    if not of_fish:
        empty = hauls[(hauls["HaulVal"] == "V") & ~hauls["key"].isin(fish["key"])]
        fish = pd.concat([fish, empty.assign(count=0)])
    columns = ["year", "haul", "length", "count", *(["age"] if ages else WEIGHTS)]
    chosen = fish[[*columns, *(_own(column) for column in extra)]]
    chosen = chosen.rename(columns={_own(column): column for column in extra})
    return replace(read_table(chosen), name=name)


def _asks_for_ages(name: str, asked: Asked) -> bool:
    """Whether ages are wanted. A class or weight that DATRAS cannot give is refused."""
    kind, weight = kind_of(asked.class_ or "length"), asked.weight
    if kind == "class":
        raise InputError(f"{name} is a DATRAS file: --class is length or age.")
    if weight is not None and kind == "age":
        raise InputError(f"{name}: DATRAS age records have no haul weights. Leave out --weight.")
    if weight is not None and plain(weight) not in map(plain, WEIGHTS):
        raise InputError(
            f"{name} is a DATRAS file, so --weight must be catch (numbers at length times "
            f"SubFactor) or catch_per_hour; got '{weight}'."
        )
    return kind == "age"


def _own(column: str) -> str:
    """The user's columns are kept apart from those that this module works with."""
    return f"user {column}"


def _with_key(table: Table, key: list[str], fields: list[str], extra: list[str]) -> pd.DataFrame:
    for name in [*key, *extra]:
        required(table, name)
    parts = texts(table, key)
    joined = ["/".join(row) for row in parts.itertuples(index=False, name=None)]
    own = texts(table, extra).rename(columns=_own)
    return pd.concat([texts(table, fields), own], axis=1).assign(key=joined)


def _hauls(table: Table, key: list[str], extra: list[str]) -> pd.DataFrame:
    for name in ("HaulVal", "DataType"):
        required(table, name)
    hauls = _with_key(table, key, ["HaulVal", "DataType", "Survey", "Quarter"], extra)
    within_year = texts(table, [name for name in key if name != "Year"])
    return hauls.assign(
        year=table.numbers(required(table, "Year"), whole=True),
        haul=["/".join(row) for row in within_year.itertuples(index=False, name=None)],
        minutes=numbers(table, "HaulDur") if field(table, "HaulDur") else np.nan,
    )


def _fish(table: Table, key: list[str], extra: list[str], *, ages: bool) -> pd.DataFrame:
    fish = _with_key(table, key, [*_CATEGORY, "SpecVal", "LngtCode"], extra)
    length = numbers(table, "LngtClass")
    units = fish["LngtCode"].map(_UNITS_PER_CM).to_numpy(float)
    problem = "is not a length code ('.', 0, 1, 2 or 5), so the unit is unknown. Correct it."
    table.refuse(np.isnan(units) & ~np.isnan(length), required(table, "LngtCode"), problem)
    fish["length"] = length / units
    fish["count"] = numbers(table, "CANoAtLngt" if ages else "HLNoAtLngt")
    if ages:
        return fish.assign(age=numbers(table, "Age"))
    required(table, "SpecVal")
    measured = numbers(table, "NoMeas") if field(table, "NoMeas") else np.nan
    return fish.assign(factor=numbers(table, "SubFactor"), measured=measured)


def _usable(fish: pd.DataFrame, name: str, notes: list[Note], *, ages: bool) -> pd.DataFrame:
    """The records that count fish measured in valid hauls. The rest are reported."""
    reasons = []

    def leave_out(unwanted: pd.Series, why: str, *, whole_hauls: bool = True) -> pd.DataFrame:
        if whole_hauls:
            unwanted = fish["key"].isin(fish.loc[unwanted, "key"])
        if unwanted.any():
            hauls = counted(fish.loc[unwanted, "key"].nunique(), "haul")
            rows = counted(int(unwanted.sum()), "row")
            what = f"{hauls} ({rows})" if whole_hauls else f"{rows} of {hauls}"
            reasons.append(_LEFT_OUT(records=what, reason=why))
        return fish[~unwanted]

    fish = leave_out(fish["HaulVal"].isna(), "with no HH record")
    fish = leave_out(fish["HaulVal"] != "V", "not marked valid (HaulVal is not V)")
    if not ages:
        fish = leave_out(
            fish["DataType"] == "C",
            "whose numbers are rates per hour (DataType C), not fish measured",
        )
        fish = leave_out(~fish["DataType"].isin(["R", "S", "P"]), "of unknown DataType")
        fish = leave_out(fish["SpecVal"] != "1", "where SpecVal is not 1", whole_hauls=False)
    fish = leave_out(fish["count"].isna(), "with no number of fish", whole_hauls=False)
    fish = leave_out(fish["count"] % 1 != 0, "whose numbers at length are not whole fish")
    if not ages:
        fish = leave_out(
            _raised(fish),
            "whose numbers at length add up to more than the fish measured (NoMeas), and so "
            "have been raised",
        )
    if fish.empty:
        raise InputError(
            f"{name} has no usable counts of this species. {' '.join(reasons)} "
            "The institutes that ran the survey hold the numbers measured."
        )
    notes += reasons
    return fish


def _raised(fish: pd.DataFrame) -> pd.Series:
    """Some hauls marked as raw hold raised numbers. A tenth is allowed for slips in NoMeas."""
    categories = fish.groupby(["key", *_CATEGORY]).agg(
        count=("count", "sum"), measured=("measured", "max")
    )
    stated = categories[categories["measured"] > 0].groupby("key").sum()
    return fish["key"].isin(stated.index[stated["count"] > 1.1 * stated["measured"]])


def _warn_of_pooling(fish: pd.DataFrame, by: Sequence[str], notes: list[Note]) -> None:
    for name in ("Survey", "Quarter"):
        if fish.groupby(["year", *map(_own, by)])[name].nunique().max() > 1:
            notes.append(_POOLED(field=name, values=listing(sorted(set(fish[name])))))


def _on_one_scale(fish: pd.DataFrame, edges: np.ndarray | None, notes: list[Note]) -> pd.DataFrame:
    """Hauls measured to different precision would differ for that reason alone."""
    steps = fish.loc[fish["length"].notna(), "LngtCode"].map(_STEP_CM)
    coarsest = steps.max()
    notes.append(_IN_CM())
    if steps.nunique() < 2:
        return fish
    mixed = listing(sorted(set(steps)))
    if edges is None:
        notes.append(_COARSENED(steps=mixed, coarsest=coarsest))
        return fish.assign(length=np.floor(fish["length"] / coarsest + 1e-9) * coarsest)
    if not np.allclose(edges / coarsest, (edges / coarsest).round()):
        notes.append(_MIXED_STEPS(steps=mixed, coarsest=coarsest))
    return fish


def _with_weights(fish: pd.DataFrame, by: Sequence[str], notes: list[Note]) -> pd.DataFrame:
    """The catch of each haul and group is Σ HLNoAtLngt x SubFactor."""
    units = [fish[column] for column in ("key", *map(_own, by))]
    raised = fish["count"] * fish["factor"].where(fish["factor"] > 0)
    unknown = raised.isna().groupby(units).transform("any")
    catch = raised.groupby(units).transform("sum").mask(unknown)
    factors = fish["factor"].groupby(units)
    uneven = factors.transform("max") > 1.1 * factors.transform("min")
    if uneven.any():
        notes.append(_UNEVEN(hauls=fish.loc[uneven, "key"].nunique()))
    hours = fish["minutes"].where(fish["minutes"] > 0) / 60
    return fish.assign(catch=catch, catch_per_hour=catch / hours)
