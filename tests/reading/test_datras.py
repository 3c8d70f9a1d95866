import csv
import zipfile
from collections import Counter

import pytest
from reading_support import as_file, fish, quietly, said

from effn import EffnWarning, InputError, read_hauls

KEY = "Year,Quarter,Country,Ship,Gear,StNo,HaulNo"
HH = f"""RecordType,{KEY},HaulVal,DataType,HaulDur,Stratum
HH,2001,1,X,S,G,1,1,V,R,30,A
HH,2001,1,Y,S,G,1,1,V,S,20,B
HH,2001,1,X,S,G,3,3,I,R,30,A
HH,2002,1,X,S,G,4,4,V,C,30,A
HH,2001,1,X,S,G,5,5,V,R,30,A
"""
LENGTHS = "SpecVal,Sex,NoMeas,SubFactor,LngtCode,LngtClass,HLNoAtLngt"
HL = f"""RecordType,{KEY},SpecCode,ValidAphiaID,{LENGTHS}
HL,2001,1,X,S,G,1,1,11,77,1,F,2,1,1,20,2.00
HL,2001,1,X,S,G,1,1,11,77,1,M,3,1,1,21,3.00
HL,2001,1,X,S,G,1,1,12,88,1,M,9,1,1,21,9.00
HL,2001,1,Y,S,G,1,1,77,77,1,F,5,2.5,0,205,4
HL,2001,1,Y,S,G,1,1,77,77,1,F,5,2.5,0,200,1
HL,2001,1,X,S,G,3,3,11,77,1,F,6,1,1,20,6
HL,2002,1,X,S,G,4,4,11,77,1,F,8,1,1,20,8
HL,2001,1,X,S,G,5,5,11,77,1,F,4,1,1,20,40
HL,2001,1,X,S,G,9,9,11,77,1,F,7,1,1,20,7
"""
CA = f"""RecordType,{KEY},SpecCode,ValidAphiaID,LngtCode,LngtClas,AgeRings,CANoAtLngt
CA,2002,1,X,S,G,4,4,11,77,.,205,3,2
CA,2002,1,X,S,G,4,4,11,77,.,215,-9,1
"""
X, Y = "1/X/S/G/1/1", "1/Y/S/G/1/1"
MEASURED = {(2001, X, 20): 2, (2001, X, 21): 3, (2001, Y, 20): 5}
NEW_NAMES = {
    "RecordType": "RecordHeader",
    "Ship": "Platform",
    "StNo": "StationName",
    "HaulNo": "HaulNumber",
    "HaulVal": "HaulValidity",
    "SpecCode": "SpeciesCode",
    "SpecVal": "SpeciesValidity",
    "NoMeas": "SubsampledNumber",
    "SubFactor": "SubsamplingFactor",
    "LngtCode": "LengthCode",
    "LngtClass": "LengthClass",
    "HLNoAtLngt": "NumberAtLength",
}


def exchange(text=HH + HL + CA, **options):
    return quietly(as_file(text), **{"species": 77, **options})


def renamed(text):
    for old, new in NEW_NAMES.items():
        text = text.replace(old, new)
    return text


@pytest.mark.parametrize(
    "text", [HH + HL + CA, CA + HL + HH, renamed(HH + HL), (HH + HL).replace(",", ";")]
)
@pytest.mark.parametrize("species", [77, "11"])
def test_only_fish_really_measured_are_read(text, species):
    assert fish(exchange(text, species=species)) == MEASURED


def test_hauls_left_out_are_reported_and_their_year_stays():
    with pytest.warns(EffnWarning) as caught:
        hauls = read_hauls(as_file(HH + HL), species=77)
    reasons = ["no HH record", "not marked valid", "rates per hour", "have been raised"]
    for warning, reason in zip(caught, reasons, strict=True):
        assert str(warning.message).startswith("Left out 1 haul (1 row)")
        assert reason in str(warning.message)
    assert [sample.fish for sample in hauls.samples] == [10, 0]


def test_fractional_numbers_are_never_rounded():
    hauls = exchange(HH + HL.replace("21,3.00", "21,2.50"))
    assert fish(hauls) == {(2001, Y, 20): 1, (2001, Y, 20.5): 4}
    assert "not whole fish" in said(hauls)


@pytest.mark.parametrize(
    ("weight", "expected"), [("catch", [5, 12.5]), ("catch_per_hour", [10, 37.5])]
)
def test_weights_are_the_raised_catch(weight, expected):
    index = exchange(weight=weight, stratum="stratum").index.set_index("haul").loc[[X, Y]]
    assert index["weight"].tolist() == pytest.approx(expected)
    assert index["stratum"].tolist() == ["A", "B"]


def test_each_sex_has_its_own_catch():
    assert exchange(weight="catch", by="sex").index["weight"].tolist() == [2, 3, 12.5]


def test_bins_finer_than_the_coarsest_measurements_are_questioned():
    assert "multiples of 1" in said(exchange(bins="20:22:0.5"))
    assert "multiples of" not in said(exchange(bins="20:22:1"))


def test_ages_come_from_the_ca_records_whatever_the_data_type():
    hauls = exchange(class_="age")
    assert fish(hauls) == {(2002, "1/X/S/G/4/4", 3): 2}
    assert "effn alk" in said(hauls)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (HH + HL, {"species": None}, r"2 species.*--species.*77 \(8 rows\), 88"),
        (HH + HL, {"species": "cod"}, "no records of species 'cod'"),
        (HL, {}, "without HH records"),
        (HH + HL + HH, {}, "row 18: this haul is in the file twice"),
        (HH.replace(",R,", ",C,").replace(",V,S,", ",V,C,") + HL, {}, "no usable.*rates per hour"),
        (HH + HL.replace("0,205", "7,205"), {}, "row 11, column 'LngtCode'"),
        (HH + HL, {"weight": "SubFactor"}, "must be catch"),
        (HH + HL, {"class_": "Sex"}, "--class is length or age"),
        (HH + HL, {"haul": "HaulNo"}, "Leave out --haul"),
        (HH + HL, {"by": "year"}, "Years are always analysed separately"),
    ],
)
def test_refusals(text, options, message):
    with pytest.raises(InputError, match=message):
        exchange(text, **options)


def records(path):
    with zipfile.ZipFile(path) as archive:
        lines = archive.read(archive.namelist()[0]).decode("latin-1").splitlines()
    for row in csv.reader(lines):
        if row and row[0] == "RecordType":
            names = row
        elif row:
            yield dict(zip(names, row, strict=True))


def test_baltic_cod_match_a_plain_tally(reference_data):
    path = reference_data / "datras" / "BITS_2009.zip"
    rows = list(records(path))

    def haul(row):
        return "/".join(row[name] for name in ["Survey", *KEY.split(",")[1:]])

    raw = {haul(r) for r in rows if r.get("HaulVal") == "V" and r["DataType"] == "R"}
    expected = Counter()
    for row in rows:
        if row.get("SpecVal") == "1" and row["ValidAphiaID"] == "126436" and haul(row) in raw:
            length = int(row["LngtClass"]) // (10 if row["LngtCode"] in ".0" else 1)
            expected[2009, haul(row), length] += float(row["HLNoAtLngt"])
    hauls = quietly(path, species=164712)
    assert fish(hauls) == expected
    assert "rates per hour" in said(hauls)


def test_raised_hauls_marked_as_raw_are_left_out_of_the_2010_file(reference_data):
    path = reference_data / "datras" / "Exchange3.zip"
    stated = {}
    for row in records(path):
        if row["RecordType"] == "HL" and row["SpecCode"] == "172881":
            name = "/".join(row[name] for name in KEY.split(",")[1:])
            stated.setdefault(name, {})[row["Sex"], row["CatIdentifier"]] = int(row["NoMeas"])
    hauls = quietly(path, species=172881)
    (sample,) = hauls.samples
    assert sample.hauls > 50
    assert "have been raised" in said(hauls)
    for name, size in zip(sample.haul_ids, sample.haul_sizes, strict=True):
        if -9 not in stated[name].values():
            assert size <= 1.1 * sum(stated[name].values())
