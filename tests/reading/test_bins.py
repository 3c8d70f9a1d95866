import numpy as np
import pandas as pd
import pytest
from reading_support import read, said

from effn import EffnWarning, InputError
from effn.reading.bins import parse_bins


def lengths(values):
    return pd.DataFrame({"year": 2006, "haul": 1, "length": values})


@pytest.mark.parametrize(
    ("bins", "edges"),
    [
        ("20:30:5", [20, 25, 30]),
        ("0.1:0.4:0.1", [0.1, 0.2, 0.3, 0.4]),
        ("20, 30,45.5", [20, 30, 45.5]),
        (range(1, 4), [1, 2, 3]),
        (np.arange(3) * 0.1 + 0.1, [0.1, 0.2, 0.3]),
    ],
)
def test_edges(bins, edges):
    assert parse_bins(bins).tolist() == edges


@pytest.mark.parametrize(
    "bins",
    [
        "",
        "5",
        5,
        "1:5",
        "5:1:1",
        "1:5:0",
        "1:6:2",
        "a,b",
        "3,2",
        "1,1",
        "1:inf:1",
        "0:1e9:1",
        "1,nan",
    ],
)
def test_bad_edges(bins):
    with pytest.raises(InputError, match="bins"):
        parse_bins(bins)


TENTHS = np.arange(100, 250)


@pytest.mark.parametrize(
    "values",
    [
        TENTHS / 10,
        TENTHS * 0.1,
        9.9 + np.cumsum(np.full(150, 0.1)),
        (TENTHS / 10).astype("float32"),
    ],
)
def test_lengths_on_an_edge_fall_in_its_bin(values):
    for form in (lengths(values), lengths(values.astype(float)).to_csv(index=False)):
        assert read(form, bins="10:24.9:0.1").counts.tolist() == [[1] * 150]
        assert read(form, bins="10:24.5:0.5").counts.tolist() == [[5] * 30]


def test_floating_point_dust_makes_no_class():
    assert read(lengths([0.1 + 0.2, 0.3])).counts.tolist() == [[2]]


def test_end_bins_collect_and_say_so():
    hauls = read(lengths([5, 10, 19.99, 20, 30, 39.9, 40, 90]), bins="10:30:10")
    assert hauls.counts.tolist() == [[3, 1, 4]]
    assert hauls.binned
    assert "1 fish below 10" in said(hauls)
    assert "2 fish of 40 or more" in said(hauls)


@pytest.mark.parametrize(("scale", "bins"), [(10, "20:90:5"), (1, "200:900:50")])
def test_bins_in_other_units_are_refused(scale, bins):
    with pytest.raises(InputError, match="mm or cm"):
        read(lengths(np.arange(20, 90) * scale), bins=bins)


@pytest.mark.parametrize(("scale", "bins"), [(10, "0:300:10"), (1, "0:2000:100")])
def test_bins_that_put_most_fish_at_one_end_are_questioned(scale, bins):
    with pytest.warns(EffnWarning, match="Check the units"):
        read(lengths(np.arange(20, 90) * scale), bins=bins)


@pytest.mark.parametrize(("fish", "digits"), [(100, 9), (3000, 2), (30_000, 9)])
def test_continuous_lengths_get_advice_that_works(fish, digits):
    frame = lengths(np.random.default_rng(0).uniform(20, 90, fish).round(digits))
    with pytest.raises(InputError, match="--bins") as refusal:
        read(frame)
    hauls = read(frame, bins=str(refusal.value).split()[-1].rstrip("."))
    assert hauls.fish == fish
    assert 20 <= len(hauls.classes) <= 51


def test_bins_that_split_the_files_classes_are_questioned():
    text = "year,haul,1,2,3+\n2006,1,5,5,5\n"
    assert read(text, bins="1,3").counts.tolist() == [[10, 5]]
    with pytest.warns(EffnWarning, match="edge 4 is not an edge"):
        read(text, bins="1:5:1")


@pytest.mark.parametrize("code", [0, 999])
def test_likely_codes_for_missing_are_questioned(code):
    with pytest.warns(EffnWarning, match=f"length {code}, far from the rest"):
        assert read(lengths([code, 30, 31, 32, 33])).fish == 5
