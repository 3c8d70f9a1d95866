import pytest

from effn import InputError
from effn.assessment.read_fishery import read_fishery

FILES = {
    "catch": "year,catch\n2001,10\n2002,12\n2003,11\n",
    "index": "year,index\n2001,5\n2002,6\n2003,4\n",
    "biology": "age,weight,maturity,m\n1,0.1,0,0.3\n2,0.5,0.5,0.2\n3+,1,1,0.2\n",
}


@pytest.fixture
def read(tmp_path):
    def read(**changes):
        for name, text in {**FILES, **changes}.items():
            (tmp_path / f"{name}.csv").write_text(text)
        return read_fishery(*(tmp_path / f"{name}.csv" for name in FILES))

    return read


def test_everything_assumed_or_left_out_is_noted(read):
    fishery = read(index="year,index,se\n2001,5,1\n2002,,\n2003,4,1\n")
    notes = " ".join(fishery.notes)
    for part in ("CV of 0.05", "CV of 0.2", "mid-year", "total biomass", "row 3", "not used: se"):
        assert part in notes
    assert fishery.index["year"].tolist() == [2001, 2003]


def test_a_european_spreadsheet_with_seasons(read):
    fishery = read(
        catch="Season;Landings;CV\n2002/03;12,5;0,1\n2001/02;10,25;0,1\n2003/04;11;0,2\n"
    )
    assert fishery.catch["catch"].to_dict() == {2001: 10.25, 2002: 12.5, 2003: 11}
    assert fishery.catch["cv"].tolist() == [0.1, 0.1, 0.2]
    assert fishery.biology.index.tolist() == [1, 2, 3]


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("catch", "year,catch\n2001,1\n2002,0\n2003,1", "row 3, column 'catch'.*tiny catch"),
        ("catch", "year,catch\n2001,1\n2002,-999\n2003,1", "row 3, column 'catch'"),
        ("catch", "year,catch\n2001,1\n2002,1\n2004,1", "row 3.*not followed by the next year"),
        ("catch", "year,catch\n2001,1\n2002,1\n2002,1", "row 4.*given twice"),
        ("catch", "year,catch,cv\n2001,1,5\n2002,1,5\n2003,1,5", "20% as 0.2"),
        ("catch", "year,kilos\n2001,1", "no catch column"),
        ("index", "year,index\n2001,1\n2009,1", "row 3.*outside the years"),
        ("index", "year,index\n2001,1\n2002,0", "row 3.*no logarithm"),
        ("index", "year,index\n2001,1\n2001,2", "called 'series'"),
        ("index", "year,index\n2001,1", "only one year"),
        ("index", "year,index,timing\n2001,1,0.2\n2002,1,0.6", "row 3.*differs in its timing"),
        ("index", "year,index,timing\n2001,1,7\n2002,1,7", "fraction of the year"),
        ("index", "year,index,measures\n2001,1,eggs\n2002,1,eggs", "not one of biomass"),
        ("index", "year,age,index\n2001,1,1\n2002,7,1", "outside the biology"),
        ("index", "year,age,index\n2001,1,1\n2002,,1", "in having an age"),
        ("biology", FILES["biology"].replace("0.5,0.5", "0.5,50"), "row 3.*Give a proportion"),
        ("biology", FILES["biology"].replace("0.3", "0"), "row 2, column 'm'"),
        ("biology", FILES["biology"].replace("3+", "4"), "not followed by the next age"),
    ],
)
def test_errors_name_the_file_and_the_cell(read, name, text, message):
    with pytest.raises(InputError, match=rf"{name}\.csv.*{message}"):
        read(**{name: text})
