import csv

import pyarrow as pa
import pytest

from feeds.table_file import inert, write_table

FORMULAS = ["=1+1", "+A1", "-A1", "@SUM(A1)", " =1", "\t=1", "\r\n=1"]
PLAIN = ["a=b", 'say "-1", twice', "5 - 3"]


@pytest.mark.parametrize("kind", [pa.string(), pa.large_string()])
def test_a_spreadsheet_is_given_no_formula_and_numbers_stay_numbers(tmp_path, kind):
    texts, expected = FORMULAS + PLAIN, [f"'{text}" for text in FORMULAS] + PLAIN
    table = pa.table({"text": pa.array(texts, kind), "loss": [-1.5] * len(texts)})
    write_table(tmp_path / "a.csv", [table])
    with (tmp_path / "a.csv").open(newline="") as file:
        assert list(csv.reader(file))[1:] == [[text, "-1.5"] for text in expected]
    assert list(map(inert, texts)) == expected
