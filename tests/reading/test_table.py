"""Tables that are not haul data, and the reading options of the command line."""

from pathlib import Path

import numpy as np
import pytest
import typer
from reading_support import CLEAN, as_file
from typer.testing import CliRunner

from effn import InputError
from effn.cli.reading import read, with_reading
from effn.reading.table import read_table


@pytest.mark.parametrize(
    "text",
    [
        ",1,2\n1,0.9,0.1\n2,0.25,0.75\n",
        "Ageing error\n,1,2\n1,0.9,0.1\n2,0.25,0.75\n",
        "true age;1;2+\n1;0,9;0,1\n2;0,25;0,75\n",
        '"X1" "X2"\n"1" 0.9 0.1\n"2" 0.25 0.75\n',
    ],
)
def test_a_matrix_with_labels(text):
    table = read_table(as_file(text))
    wide = table.class_columns()
    assert list(wide.values()) == [1, 2]
    assert [table.numbers(name).tolist() for name in wide] == [[0.9, 0.25], [0.1, 0.75]]
    assert table.classes(table.columns[0]).tolist() == [1, 2]


@pytest.mark.parametrize("text", ["0.9 0.1\n0.25 0.75\n", "# error\n0,9;0,1\n0,25;0,75\n"])
def test_a_bare_matrix(text):
    table = read_table(as_file(text), header=False)
    assert [table.numbers(name).tolist() for name in table.columns] == [[0.9, 0.25], [0.1, 0.75]]


def test_total_is_a_label_where_every_row_has_it():
    assert len(read_table(as_file("part,year,catch\ntotal,2001,5\ntotal,2002,6\n"))) == 2


def test_rows_keep_their_numbers_through_skipping_and_taking():
    table = read_table(as_file("Index\n\nyear,cpue\n2001,1.5\n\n2002,\n2003,-2\n"))
    with pytest.raises(InputError, match="row 6, column 'cpue': the value is missing"):
        table.numbers("cpue")
    with pytest.raises(InputError, match="row 7, column 'cpue': '-2' is below 0"):
        table.take(~table.is_missing("cpue")).numbers("cpue", minimum=0)
    np.testing.assert_array_equal(table.numbers("cpue", allow_missing=True), [1.5, np.nan, -2])


def test_a_command_reads_standard_input_and_says_each_thing_once():
    app = typer.Typer()

    @app.command()
    @with_reading
    def count(file: Path, reading: dict, times: int = 1):
        print(read(file, reading).counts.sum(axis=0) * times)

    arguments = ["-", "--class", "length", "--bins", "0,50", "--times", "2"]
    result = CliRunner().invoke(app, arguments, input=CLEAN + "2007,1,NA,5\n")
    assert result.stdout == "[2512   22]\n"
    assert result.stderr.count("Left out 5") == result.stderr.count("Warning: Left out 5") == 1
    assert "Read standard input: 1,267 fish in 4 hauls, 2 years" in result.stderr
