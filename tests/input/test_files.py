"""Files as spreadsheets and Windows save them."""

import gzip
import math
import struct

import numpy as np
import openpyxl
import pandas as pd
import pytest

import erlangsurv as es
from erlangsurv._input.reading import Layout, read_observations

CLEAN = "durée,event,bras\n12.5,1,Témoin\n3,0,B\n1040.25,1,B\n7,1,Témoin\n"
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


def read(tmp_path, content, **options):
    path = tmp_path / "data.csv"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read_observations(path, Layout("durée", group="bras", **options))


def assert_clean(data):
    assert data.lower.tolist() == [12.5, 3, 1040.25, 7] and data.exact.tolist() == [True, False, True, True]
    assert data.levels == ("B", "Témoin") and data.group.tolist() == [1, 0, 0, 1]


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        *(CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")),
        *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\n\n", "\n,,\n", ",,\n")),
        *(CLEAN.replace(",", mark) for mark in ("\t", "|", ";", " ", " , ")),
        CLEAN.replace("é", "e\u0301"),
        CLEAN.replace("durée,event", "DURÉE,Event"),
        CLEAN.replace("12.5", "\uff11\uff12\uff0e\uff15"),
        EUROPEAN,
        "sep=;\n" + EUROPEAN.replace("1040", "1.040"),
        EUROPEAN.replace("1040", "1\u00a0040"),
        CLEAN.replace("1040.25", '"1,040.25"'),
        CLEAN.replace("12.5", '"12,5"').replace("1040.25", '"1040,25"'),
        "Trial 7, final data, all sites\n\n" + CLEAN,
        gzip.compress(CLEAN.encode(), mtime=0),
    ],
)
def test_variants_read_the_same(tmp_path, content):
    assert_clean(read(tmp_path, content))


def test_a_code_page_is_read_with_a_warning_or_as_named(tmp_path):
    with pytest.warns(es.DataWarning, match="Windows-1252"):
        assert_clean(read(tmp_path, EUROPEAN.encode("cp1252")))
    assert_clean(read(tmp_path, CLEAN.encode("mac_roman"), encoding="mac_roman"))


def test_a_workbook(tmp_path):
    frame = pd.DataFrame([line.split(",") for line in CLEAN.split()[1:]], columns=["durée", "event", "bras"])
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        pd.DataFrame({"Notes": ["none"]}).to_excel(book, sheet_name="Cover")
        frame.astype({"durée": float, "event": int}).to_excel(
            book, sheet_name="Data", startrow=2, startcol=1, index=False
        )
    assert_clean(read_observations(tmp_path / "book.xlsx", Layout("durée", group="bras")))


def test_a_thousand_or_a_fraction_must_be_settled(tmp_path):
    content = "durée;event;bras\n1.250;1;A\n3;1;A\n"
    with pytest.raises(es.DataError, match=r"'1\.250'.*decimal="):
        read(tmp_path, content)
    assert [read(tmp_path, content, decimal=mark).lower[0] for mark in ",."] == [1250, 1.25]


def test_labels_are_numbers_only_if_nothing_is_lost(tmp_path):
    for labels, levels in ((("10", "9"), (9, 10)), (("01", "1"), ("01", "1")), (("None", "x"), ("None", "x"))):
        assert read(tmp_path, "durée,event,bras\n1,1,{}\n2,1,{}\n".format(*labels)).levels == levels


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("12.5", "12,5"), "Line 2 .* 4 cells"),
        (CLEAN.replace("3,0", "NA,0"), "'durée' in line 3"),
        (CLEAN + "Total,3,\n", "line 6: 'Total'"),
        (CLEAN.replace("3,0,B", '3,0,"B'), "quotation mark"),
        (CLEAN.replace("1040.25", '"1040,25"'), "line 4"),
        ((CLEAN + "1,1,Témoin\n" * 5).encode().replace(b"3,0,B", b"3,0,B\xff"), "stray byte in line 3"),
        ("", "no rows"),
        (bytes(np.random.default_rng(0).integers(0, 256, 2000, np.uint8)), "not a text table"),
    ],
)
def test_errors_name_the_line(tmp_path, content, message):
    with pytest.raises(es.DataError, match=message):
        read(tmp_path, content)


@pytest.mark.parametrize(
    ("header", "rows", "expected"),
    [
        ("start;durée;dose", ["03.04.2011;4,467;0,5", "13.12.2012;1,250;2"], [4.467, 1.25]),
        ("code;durée;dose", ["C1.5;4,467;0,5", "1.5;1,250;2"], [4.467, 1.25]),
        ("note;durée;dose", ["x;1.234.567;1", "y;1.250;2"], [1234567, 1250]),
        ("note\tdurée\tdose", ["x\t4.467\t1", "y\t2\t2"], [4.467, 2]),
    ],
)
def test_only_columns_of_numbers_settle_the_decimal_mark(tmp_path, header, rows, expected):
    assert times(tmp_path, "\n".join([header, *rows])) == expected


def times(tmp_path, text):
    (tmp_path / "t.csv").write_text(text, encoding="utf-8")
    return read_observations(tmp_path / "t.csv", Layout("durée", None)).lower.tolist()


def test_a_decimal_mark_in_doubt_is_not_guessed_in_silence(tmp_path):
    for text in ("start;durée\n03.04.2011;4,467", "a;b;durée\n1.5;2,5;4,467"):
        with pytest.raises(es.DataError, match="decimal="):
            times(tmp_path, text)
    for text, expected in [
        ("icd;durée\n174.9;4,467", [4467]),
        ("dose\tdurée\n2,5\t1.250", [1.25]),
        ("id\tdurée\n1\t850\n2\t1.250", [850, 1.25]),
    ]:
        with pytest.warns(es.DataWarning, match=f"was read as {expected[-1]}. Say"):
            assert times(tmp_path, text) == expected


def workbook(tmp_path, *rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(tmp_path / "book.xlsx")
    return tmp_path / "book.xlsx"


def test_a_workbook_s_numbers_are_not_text(tmp_path):
    path = workbook(tmp_path, ["time", "arm"], [4.467, 0.5], ["12,5", 1.5])
    data = read_observations(path, Layout(event=None, group="arm"))
    assert data.lower.tolist() == [4.467, 12.5] and data.levels == (0.5, 1.5)


def test_a_formula_without_a_value_is_not_an_empty_cell(tmp_path):
    path = workbook(tmp_path, ["time", "upper", "other"], [1, 2, "=A2"], [3, None, "=A3"], [None, None, "=A4"])
    assert read_observations(path, Layout(time_upper="upper")).upper.tolist() == [2, np.inf]
    with pytest.raises(es.DataError, match=r"'other' has formulas without a value in lines 2, 3.*save it"):
        read_observations(path, Layout(time_upper="other"))


def test_row_names(tmp_path):
    rows = CLEAN.replace(",", " ").splitlines()
    assert_clean(read(tmp_path, "\n".join([rows[0], *(f'"{i}" {row}' for i, row in enumerate(rows[1:], 1))])))
    with pytest.raises(es.DataError, match="row names"):
        read(tmp_path, "\n".join([rows[0], *(f"{i} {row}" for i, row in enumerate(rows[1:], 1))]))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"$FL2@(#)", "SPSS"),
        (gzip.compress(b"X\n\0\0\0\3", mtime=0), "R objects"),
        (b"<stata_dta>cut", "as a Stata file"),
    ],
)
def test_other_formats_are_named(tmp_path, content, message):
    with pytest.raises(es.DataError, match=message):
        read(tmp_path, content)


TYPED = pd.DataFrame({"AVAL": [12.5, 3, 1040.25, 7], "status": [1, 0, 1, 1], "arm": ["Témoin", "B", "B", "Témoin"]})


def read_typed(path, **options):
    return read_observations(path, Layout("aval", "status", group="arm", **options))


@pytest.mark.parametrize("version", [114, 118])
def test_stata(tmp_path, version):
    path, labels = tmp_path / "trial.dta", {"status": {0: "alive", 1: "dead"}, "age": {99: "unknown"}}
    TYPED.assign(age=[50, 60, 99, 70]).to_stata(path, version=version, value_labels=labels)
    assert_clean(read_typed(path, event_value="dead"))
    with pytest.raises(es.DataError, match="'age' has text among its numbers in row 2"):
        read_typed(path, event_value="dead", covariates="age")
    with pytest.raises(es.DataError, match="Did you mean 'age'"):
        read_typed(path, event_value="dead", covariates="agee")


def test_parquet(tmp_path):
    pytest.importorskip("pyarrow")
    for frame in (TYPED, TYPED.set_index("arm"), TYPED.set_axis([7, 7, 2, 1])):
        frame.to_parquet(tmp_path / "trial")
        assert_clean(read_typed(tmp_path / "trial"))


def transport_file(frame):
    """SAS's XPORT version 5, with every field 8 bytes long."""

    def header(name, tail="0" * 30):
        return f"HEADER RECORD*******{name:8}HEADER RECORD!!!!!!!{tail}".encode()

    def field(value):
        if isinstance(value, str):
            return value.encode().ljust(8)
        power = math.floor(math.log(value, 16)) + 1 if value else -64
        return bytes([64 + power]) + int(value / 16.0**power * 2**56).to_bytes(7, "big")

    date = b"01JAN20:00:00:00"
    names = b"".join(
        struct.pack(">hhhh8s", 1 + (name == "arm"), 0, 8, i + 1, name.encode().ljust(8)).ljust(140, b"\0")
        for i, name in enumerate(frame)
    )
    records = [header("LIBRARY"), b"SAS     SAS     SASLIB  ".ljust(64) + date, date]
    records += [header("MEMBER", "0" * 17 + "1600000000140"), header("DSCRPTR")]
    records += [b"SAS     TRIAL   SASDATA ".ljust(64) + date, date]
    records += [header("NAMESTR", f"{frame.shape[1]:010}" + "0" * 20), names, header("OBS")]
    records += [b"".join(field(value) for row in frame.to_numpy() for value in row)]
    return b"".join(record + b" " * (-len(record) % 80) for record in records)


def test_sas_transport(tmp_path):
    (tmp_path / "adtte.xpt").write_bytes(transport_file(TYPED))
    assert_clean(read_typed(tmp_path / "adtte.xpt"))
