"""Workbooks, as spreadsheet programs and other libraries write them."""

import datetime
import re
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

import erlangsurv as es
from erlangsurv._input.reading import Layout, read_observations
from tests.input.test_files import CLEAN, assert_clean


def workbook(tmp_path, *rows, shown_as=None):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cell in book.active["A"][1:] if shown_as else ():
        cell.number_format = shown_as
    book.save(tmp_path / "book.xlsx")
    return tmp_path / "book.xlsx"


def test_the_sheet_with_the_columns_is_read_and_named(tmp_path):
    frame = pd.DataFrame([line.split(",") for line in CLEAN.split()[1:]], columns=["durée", "event", "bras"])
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        pd.DataFrame({"Notes": ["none"]}).to_excel(book, sheet_name="Cover")
        frame.astype({"durée": float, "event": int}).to_excel(
            book, sheet_name="Data", startrow=2, startcol=1, index=False
        )
    data = read_observations(tmp_path / "book.xlsx", Layout("durée", group="bras"))
    assert_clean(data)
    assert data.record[0].text == "Of the 2 sheets in book.xlsx, 'Data' was read."


def test_a_workbook_s_numbers_are_not_text(tmp_path):
    path = workbook(tmp_path, ["time", "arm"], [4.467, 0.5], ["12,5", 1.5])
    data = read_observations(path, Layout(event=None, group="arm"))
    assert data.lower.tolist() == [4.467, 12.5] and data.levels == (0.5, 1.5)


def test_a_formula_without_a_value_is_not_an_empty_cell(tmp_path):
    path = workbook(tmp_path, ["time", "upper", "other"], [1, 2, "=A2"], [3, None, "=A3"], [None, None, "=A4"])
    assert read_observations(path, Layout(time_upper="upper")).upper.tolist() == [2, np.inf]
    with pytest.raises(es.DataError, match=r"'other' has formulas without a value in lines 2, 3.*save it"):
        read_observations(path, Layout(time_upper="other"))


@pytest.mark.parametrize("error", ["#REF!", "#DIV/0!", "#NAME?", "#WERT!", "#NV"])
def test_a_failed_formula_is_a_missing_value(tmp_path, error):
    rows = [["time", "arm", "upper"], [1, "#1", 2], [2, error, error], [error, "#2", 3], [4, "#2", 5]]
    (tmp_path / "t.csv").write_text("\n".join(",".join(map(str, row)) for row in rows))
    for path in (workbook(tmp_path, *rows), tmp_path / "t.csv"):
        with pytest.raises(es.DataError, match=r"missing: column 'time' in line 4; column 'arm' in line 3"):
            read_observations(path, Layout(event=None, group="arm"))
        with pytest.warns(es.DataWarning, match="Dropped 2 rows"):
            assert read_observations(path, Layout(event=None, group="arm", missing="drop")).levels == ("#1", "#2")
        # An empty bound would mean that the row is censored.
        with pytest.raises(es.DataError, match="'time' has spreadsheet errors in line 4"):
            read_observations(path, Layout(time_upper="upper"))
    with pytest.warns(es.DataWarning, match="errors .* as labels"):
        read_observations({"time": [1, 2], "arm": ["a", error]}, Layout(event=None, group="arm"))


@pytest.mark.parametrize("shown_as", ["[h]:mm:ss", "h:mm", "hh:mm:ss"])
def test_durations_under_and_over_a_day(tmp_path, shown_as):
    days = [0.25, 1.5, 0.0, 1 / 48, 70.125]
    data = read_observations(workbook(tmp_path, ["time"], *zip(days), shown_as=shown_as), Layout(event=None))
    assert data.lower == pytest.approx(days) and data.unit == "days"


def test_durations_as_clock_times():
    for times in (["6:00:00", "36:00:00"], [datetime.time(6), datetime.timedelta(hours=36)]):
        assert read_observations({"time": times}, Layout(event=None)).lower.tolist() == [0.25, 1.5]


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (rb"schemas.openxmlformats.org/(spreadsheetml|officeDocument)/2006/", rb"purl.oclc.org/ooxml/\1/"),
        (rb"<fill>.*?</fill>", b"<fill/>"),
        (rb'<family val="2"', b'<family val="34"'),
        (rb"<cellStyles.*?</cellStyles>", b""),
        (b"</worksheet>", b'<extLst><ext uri="{CCE6A557-97BC-4b89-ADB6-D9C93CAAB3DF}"/></extLst></worksheet>'),
        (b"</worksheet>", b"<headerFooter><oddHeader>Trial</oddHeader></headerFooter></worksheet>"),
        (
            rb"<definedNames ?/>",
            b'<definedNames><definedName name="a" localSheetId="7">A1</definedName></definedNames>',
        ),
    ],
    ids=["strict", "empty fill", "odd font", "no default style", "validation", "page header", "stray name"],
)
def test_workbooks_that_openpyxl_refuses_or_warns_of(tmp_path, old, new, recwarn):
    path = workbook(tmp_path, ["time"], [0.25], [1.5], shown_as="[h]:mm:ss")
    data = read_observations(edited(path, old, new), Layout(event=None))
    assert data.lower.tolist() == [0.25, 1.5] and data.unit == "days"
    assert not [str(warning.message) for warning in recwarn]


def test_a_damaged_workbook_is_named(tmp_path):
    with pytest.raises(es.DataError, match=r"not a readable \.xlsx"):
        read_observations(edited(workbook(tmp_path, ["time"], [1]), b"</row>", b""), Layout(event=None))


def edited(path, old, new):
    with zipfile.ZipFile(path) as before, zipfile.ZipFile(path.with_stem("edited"), "w") as after:
        assert any(re.search(old, before.read(name)) for name in before.namelist())
        for name in before.namelist():
            after.writestr(name, re.sub(old, new, before.read(name)))
    return path.with_stem("edited")
