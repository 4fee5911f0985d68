import csv

import pandas as pd
import pytest

import pycondext as cx
from pycondext._tables import write_csv


def written(frame, folder, **dialect):
    write_csv(frame, folder / "table.csv")
    with (folder / "table.csv").open(encoding="utf-8-sig", newline="") as file:
        return list(csv.reader(file, **dialect))


@pytest.mark.parametrize("text", ["=1+1", "+1", "-a", "@SUM(A1)", " =1", "\tx"])
def test_formulas_become_text_wherever_they_are(text, tmp_path):
    frame = pd.DataFrame(
        {text: [text], "kind": pd.Categorical([text]), "value": [-1.5]}, index=pd.Index([text], name="site")
    )
    safe = f"'{text}"
    assert written(frame, tmp_path) == [["site", safe, "kind", "value"], [safe, safe, safe, "-1.5"]]
    assert frame.iloc[0, 0] == text


def test_no_formula_appears_where_the_separator_is_a_semicolon(tmp_path):
    assert written(pd.DataFrame({"site": ["a;=1+1"]}), tmp_path, delimiter=";")[1] == ["a", "'=1+1"]


def test_ordinary_tables_are_unchanged_and_excel_sees_utf8(tmp_path):
    frame = pd.DataFrame({"site": ["Genève, Cornavin", "007"], "value": [0.1 + 0.2, None]})
    assert written(frame, tmp_path) == [["site", "value"], ["Genève, Cornavin", repr(0.1 + 0.2)], ["007", ""]]
    assert (tmp_path / "table.csv").read_bytes().startswith(b"\xef\xbb\xbf")


def test_a_missing_folder_is_named(tmp_path):
    with pytest.raises(cx.InputError, match="cannot write"):
        write_csv(pd.DataFrame({"a": [1]}), tmp_path / "absent" / "table.csv")
