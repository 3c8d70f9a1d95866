"""Join the Aleutian species into the two tables that `effn study real-hauls` is run on.

Usage: python studies/aleutians.py FOLDER OUT
"""

import sys
from pathlib import Path

import pandas as pd


def joined(folder: Path, kind: str) -> pd.DataFrame:
    suffix = f"_{kind}.csv"
    return pd.concat(
        pd.read_csv(path).assign(stock=path.name.removesuffix(suffix))
        for path in sorted(folder.glob(f"*{suffix}"))
    )


def main(folder: Path, out: Path) -> None:
    lengths, haul = joined(folder, "lengths"), ["stock", "year", "haul"]
    weights = lengths.drop_duplicates(haul)[[*haul, "haul_weight"]]
    ages = joined(folder, "ages").merge(weights, how="left")
    if lost := int(ages["haul_weight"].isna().sum()):
        print(f"Left out {lost} aged fish whose hauls have no lengths, and so no weight.")
    out.mkdir(parents=True, exist_ok=True)
    # Grouping by this copy of the year leaves each year to stand alone.
    lengths.assign(survey=lengths["year"]).to_csv(out / "lengths.csv", index=False)
    ages.dropna(subset="haul_weight").to_csv(out / "ages.csv", index=False)


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
