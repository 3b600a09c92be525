"""Files as spreadsheets and Windows save them."""

import gzip

import numpy as np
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
        ("id\tdurée\n1\t850\n2\t1.250", [850, 1250]),
        ("id,durée\n1,980\n2,3.417\n3,2.001\n4,112.345", [980, 3417, 2001, 112345]),
        ("dose\tdurée\n2,5\t300\n1\t45.250", [300, 45250]),
        ("dose\tdurée\n2.5\t850\n1\t1.250", [850, 1.25]),
    ]:
        with pytest.warns(es.DataWarning, match=f"was read as {expected[-1]}. Say"):
            assert times(tmp_path, text) == expected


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
