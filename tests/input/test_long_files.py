"""pandas reads a long file. The rows, and any error, must be those of reading it line by line."""

import gzip
import random
import re
import warnings

import numpy as np
import pytest

import erlangsurv as es
from erlangsurv._input.files import bulk, delimited, records
from erlangsurv._input.reading import Layout, read_observations

RNG = np.random.default_rng(0)
TIMES, DAYS = RNG.exponential(size=1500), RNG.integers(1, 1000, 1500)
ROWS = [f"{i}.{i % 11},{t},{d},{i % 2},0{i % 3},é" for i, (t, d) in enumerate(zip(TIMES, DAYS, strict=True))]
PLAIN = "id,time,days,event,arm,note\n" + "\n".join(ROWS) + "\n"


def late(row, text=PLAIN):
    return text.replace(ROWS[1300], row)


def european(text):
    return text.replace(",", ";").replace(".", ",")


def outcome(path, layout):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            data = read_observations(path, layout)
        except es.DataError as error:
            return str(error)
    return (
        {name: values.tolist() for name, values in data.columns.items()},
        data.levels,
        [str(item.message) for item in caught],
    )


@pytest.fixture
def both_ways(tmp_path, monkeypatch):
    """Gives the outcome, and whether pandas read the file."""
    monkeypatch.setattr(records, "BLOCK", 9000)
    monkeypatch.setattr(bulk, "_CELLS_AT_ONCE", 3600)

    def run(content, time="time", **options):
        path, layout, frames = tmp_path / "long.csv", Layout(time, group="arm", **options), []
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        monkeypatch.setattr(delimited, "read_in_bulk", lambda *_: None)
        slow = outcome(path, layout)
        monkeypatch.setattr(delimited, "read_in_bulk", lambda *a: frames.append(bulk.read_in_bulk(*a)) or frames[0])
        assert outcome(path, layout) == slow
        return slow, bool(frames) and frames[0] is not None

    return run


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        PLAIN.rstrip(),
        PLAIN + "\n \n\x1a",
        european(PLAIN),
        'A 5" title\n\n' + PLAIN,
        *(PLAIN.replace("\n", end) for end in ("\r\n", "\r", "\n\n", '\n,"", ,\n', ",,\n")),
        *(PLAIN.replace(",", mark) for mark in ("\t", " , ")),
        *(PLAIN.encode(name) for name in ("utf-8-sig", "utf-16", "cp1252")),
        gzip.compress(PLAIN.encode(), mtime=0),
        PLAIN.replace("é", '"a, ""b""\nc"'),
        '"' + PLAIN.rstrip().replace(",", '","').replace("\n", '"\n"') + '"',
        late(ROWS[1300].removesuffix(",é")),
    ],
    ids=lambda content: str(len(content)),
)
def test_regular_files_go_to_pandas_and_keep_every_digit(both_ways, content):
    (columns, levels, _), in_bulk = both_ways(content)
    assert in_bulk and columns["lower"] == TIMES.tolist() and levels == ("00", "01", "02")


@pytest.mark.parametrize(
    ("content", "time", "message"),
    [
        (late("1,2,5,7,1,00,é"), "time", "Line 1302 .* 7 cells"),
        (late('1,2,7,1,00,"é'), "time", "quotation mark"),
        (late('1,2,7,1,00,"é').replace(ROWS[1305], ROWS[1305] + '"'), "time", "line 1307 .* holds whole rows"),
        (late("1,>12,7,1,00,é"), "time", "line 1302: '>12'"),
        (late("\n\n,,,,,é"), "time", "'time' in line 1304"),
        (late("1,NA,7,1,00,é", PLAIN.replace(ROWS[5], ROWS[5][:-1] + '"a\nb"')), "time", "'time' in line 1303"),
        (european(late("1,X,7,1,00,é")).replace("X", "1.5"), "time", "line 1302: '1.5'"),
        (late("1,2,X,1,00,é").replace(".", "").replace(",", ";").replace("X", "1.250"), "days", "decimal="),
        (late("1,2,7,1,00,X").encode().replace(b"X", b"\xff"), "time", "stray byte in line 1302"),
        (PLAIN, "tmie", "Did you mean 'time'"),
    ],
    ids=lambda value: str(value)[:12],
)
def test_no_check_is_lost_far_down_the_file(both_ways, content, time, message):
    assert re.search(message, both_ways(content, time)[0])


def test_late_digit_grouping_and_labels_that_look_like_numbers(both_ways):
    assert both_ways(european(late("1,X,7,1,00,é")).replace("X", "1.040"))[0][0]["lower"][1300] == 1040
    subjects = both_ways(late("1.10,2,7,1,00,é"), id="id")[0][0]["subject"]
    assert len(set(subjects)) == 1500


@pytest.mark.slow
def test_damage_anywhere_reads_the_same_both_ways(both_ways):
    chance, in_bulk = random.Random(0), 0
    for _ in range(60):
        text = PLAIN
        for _ in range(chance.randint(1, 2)):
            place = text.index(chance.choice(",\n"), chance.randrange(len(text) * 3 // 4, len(text) - 99))
            place += chance.randrange(2)
            text = text[:place] + chance.choice(['"', '""', ",", "\n", " ", "\r", "\t", '"\n"', "e"]) + text[place:]
        in_bulk += both_ways(text, missing="drop")[1]
    assert 20 < in_bulk < 60
