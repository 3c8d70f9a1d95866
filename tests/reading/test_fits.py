import re

import numpy as np
import pandas as pd
import pytest
from exchange_support import block, comp_report, three_years

from effn.errors import EffnWarning, InputError
from effn.reading.fits.opening import expected_table, is_fit, read_fit

REAL = ["ss3/simple_small", "ss3/simple_3.24", "ss3/petrale"]


@pytest.mark.parametrize("model", REAL)
def test_every_row_of_a_real_report_is_read(reference_data, model):
    path = reference_data / model / "CompReport.sso"
    rows = re.findall(r"^.* (?:LEN|AGE) .* _ _$", path.read_text(), re.MULTILINE)
    parts = read_fit(path).compositions
    assert sum(len(part.classes) for part in parts) == len(rows)
    assert not any(part.self_weighted for part in parts)


def test_the_halves_of_a_324_record_are_joined(reference_data):
    parts = read_fit(reference_data / "ss3/simple_3.24/CompReport.sso").compositions
    assert len(parts) == 80
    assert {part.sex_labels for part in parts} == {("female", "male")}


def test_the_casal2_log_is_read_whole(reference_data):
    fit = read_fit(reference_data / "casal2/estimate.log")
    cells = pd.Series(
        [len(p.classes) for p in fit.compositions], [p.fleet for p in fit.compositions]
    )
    found = cells.groupby(level=0).sum().to_dict()
    assert found == {"chatTANage": 22 * 17, "chatOBSwst": 18 * 17, "chatOBSest": 7 * 18}
    assert "chatTANbiomass" in fit.notes[0]


@pytest.mark.parametrize(
    ("name", "line"),
    [("ss3/simple_small/CompReport.sso", n) for n in (10, 30, 500, 1501)]
    + [("casal2/estimate.log", n) for n in (900, 1300, 2050)],
)
@pytest.mark.parametrize("lost", [0, 40])
def test_a_truncated_file_is_refused_with_its_line(reference_data, tmp_path, name, line, lost):
    text = "\n".join((reference_data / name).read_text().splitlines()[:line])
    path = tmp_path / "cut.txt"
    path.write_text(text[: len(text) - lost])
    with pytest.raises(InputError, match=r"cut\.txt, line \d+: "):
        read_fit(path)


@pytest.mark.parametrize("name", ["ss3/simple_small/Report.sso", "ss3/petrale/petrale_data.ss"])
def test_the_wrong_file_is_told_which_is_right(reference_data, name):
    with pytest.raises(InputError, match=r"line \d+: .*CompReport\.sso"):
        read_fit(reference_data / name)


@pytest.mark.parametrize("encoding", ["utf-16", "utf-8-sig", "utf-16-le"])
def test_windows_encodings(tmp_path, encoding):
    path = comp_report(tmp_path, *three_years())
    path.write_bytes(path.read_text().replace("\n", "\r\n").encode(encoding))
    assert read_fit(path).compositions[2].observed == pytest.approx([0.25, 0.4, 0.35])


def test_what_is_not_a_marginal_composition_in_the_likelihood_is_counted(tmp_path):
    vector = (0.3, 0.5, 0.2)
    fit = read_fit(
        comp_report(
            tmp_path,
            block(2001, vector),
            block(2001, vector),
            block(2001, vector, repl=2),
            block(2002, vector, used="skip"),
            block(2003, vector, kind="AGE", low=30, high=40),
            block(2003, vector, kind="AGE", low=20, high=80),
            block(2003, vector, kind="SIZE"),
        )
    )
    found = [(part.kind, part.year) for part in fit.compositions]
    assert found == [("length", 2001), ("length", 2001), ("age", 2003)]
    for reason in ("written a second time", "marked skip", "of conditional", "of kind SIZE"):
        assert f"1 record {reason}" in fit.notes[0]


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda rows: rows[1:], "line 5: Obs sums to 0.7"),
        (lambda rows: [rows[0].replace(" 0.2 ", " -nan(ind) "), *rows[1:]], "line 5: Exp is"),
        (lambda rows: [rows[0], rows[1][:-8], *rows[2:]], "line 6: 23 fields"),
    ],
)
def test_a_damaged_record_is_refused(tmp_path, damage, message):
    with pytest.raises(InputError, match=message):
        read_fit(comp_report(tmp_path, damage(block(2001, (0.3, 0.5, 0.2)))))


def casal2_log(folder, *runs):
    lines = ["Casal2"]
    for shift in runs:
        lines += ["*observation[lf]", "observation_type: proportions_at_length"]
        lines += ["likelihood: multinomial", "error_value_multiplier: 0.5", "Values {dataframe}"]
        lines += ["year category age length observed expected error_value adjusted_error"]
        for category, length, share in [("m", 20, 0.1), ("m", 30, 0.3), ("f", 20, 0.4)]:
            lines.append(f"2001 {category} 0 {length} 0.25 {share} 200 40")
        lines += [f"2001 f 0 30 0.25 {0.2 + shift} 200 40", "*end"]
    (folder / "run.log").write_text("\n".join(lines))
    return folder / "run.log"


def test_casal2_lengths_categories_and_repeats(tmp_path):
    path = casal2_log(tmp_path, 0, 0)
    (part,) = read_fit(path).compositions
    assert (part.kind, part.size, part.adjustment) == ("length", 40, 0.5)
    males = expected_table(path, kind="length", sex="m")
    assert males["expected"].tolist() == pytest.approx([0.25, 0.75])
    with pytest.raises(InputError, match="other values on line 2"):
        read_fit(casal2_log(tmp_path, 0, 0.01))


def test_is_fit(tmp_path):
    (tmp_path / "plain.csv").write_text("year,age,expected\n2001,1,1\n")
    assert is_fit(comp_report(tmp_path, *three_years()))
    assert is_fit(str(casal2_log(tmp_path, 0)))
    assert not any(map(is_fit, [tmp_path / "plain.csv", tmp_path, "-", pd.DataFrame()]))


@pytest.mark.parametrize(
    ("other", "option", "choices", "answer"),
    [
        ({"fleet": 2}, "fleet", "1, 2", 2),
        ({"season": 2}, "season", "1, 2", 2),
        ({"part": 1}, "partition", "discard, whole", 1),
        ({"sexes": 2, "sex": 2}, "sex", "unsexed, both, male", "male"),
    ],
)
def test_expected_proportions_are_never_guessed(tmp_path, other, option, choices, answer):
    path = comp_report(tmp_path, *three_years(), *three_years(expected=(0.6, 0.3, 0.1), **other))
    with pytest.raises(InputError, match=f"--{option}: {choices}"):
        expected_table(path, kind="length")
    table = expected_table(path, kind="length", **{option: answer})
    assert table["expected"].tolist() == pytest.approx([0.6, 0.3, 0.1] * 3)


def test_expected_proportions_of_a_joint_vector(tmp_path):
    females, males = (0.1, 0.1, 0.2), (0.3, 0.2, 0.1)
    path = comp_report(
        tmp_path, block(2001, females, females, sexes=3), block(2001, males, males, sexes=3, sex=2)
    )
    both = expected_table(path, kind="length", sex="both")
    assert both["expected"].tolist() == pytest.approx([0.4, 0.3, 0.3])
    each = expected_table(path, kind="length", sex="male=1,female=2").set_index("sex")
    assert each.loc["2", "expected"].tolist() == pytest.approx([0.25, 0.25, 0.5])


def test_the_fit_is_merged_into_the_bins_of_the_data(tmp_path):
    compressed = block(2004, (0.5, 0.5), (0.7, 0.3), bins=(30, 40))
    path = comp_report(tmp_path, *three_years(), compressed)
    with pytest.warns(EffnWarning, match="data in mm"):
        table = expected_table(path, kind="length", classes=np.array([300, 400]))
    assert table["class"].tolist() == [300, 400] * 4
    assert table["expected"].tolist() == pytest.approx([0.7, 0.3] * 4)
    with pytest.raises(InputError, match="--bins 300,400"):
        expected_table(path, kind="length", classes=np.array([200, 300, 400]))
