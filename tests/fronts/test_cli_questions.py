"""`erlangsurv predict` and `erlangsurv forecast` give what the library does."""

import pandas as pd
import pytest
from numpy.testing import assert_allclose

from erlangsurv._fronts.cli import main
from tests.posterior.test_subgroups import DATA, PATH, SMOOTH
from tests.support import quick_regress

FILES = {"rows.csv": DATA[:30], "path.csv": PATH}


@pytest.fixture(scope="module")
def fit():
    return quick_regress(DATA, "arm * sex + x", **SMOOTH)


@pytest.fixture
def folder(fit, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    fit.save("fit")
    for name, rows in FILES.items():
        rows.to_csv(name, index=False, sep=";", decimal=",")
    return tmp_path


@pytest.mark.parametrize(
    ("line", "expected", "picture"),
    [
        ("predict fit --times 1 --within sex", lambda fit: fit.survival(1, within="sex"), None),
        (
            "predict fit rmst --times 9 --newdata rows.csv --given time --level none",
            lambda fit: fit.rmst(9, newdata=DATA[:30], given="time"),
            None,
        ),
        (
            "predict fit --times 1 --path path.csv --group sex=m --reference sex=f",
            lambda fit: fit.contrast("survival", 1, path=PATH, group={"sex": "m"}, reference={"sex": "f"}),
            None,
        ),
        (
            "predict fit quantile --probs 0.2 --over rows.csv --within site --group arm=1 --reference arm=0",
            lambda fit: fit.contrast(
                "quantile", 0.2, over=DATA[:30], within="site", group={"arm": 1}, reference={"arm": 0}
            ),
            None,
        ),
        ("predict fit effects --within sex", lambda fit: fit.effects(within="sex"), "forest.png"),
        ("forecast fit --times 1 --within arm", lambda fit: fit.forecast(1, within="arm"), "forecast.png"),
        (
            "forecast fit --counts 5 --newdata rows.csv --given x --dropout 0.1",
            lambda fit: fit.forecast(counts=5, newdata=DATA[:30], given="x", dropout=0.1),
            "forecast.png",
        ),
    ],
)
def test_the_table_is_the_librarys(fit, folder, line, expected, picture):
    assert main([*line.split(), "--out", "out"]) == 0
    (written,) = (folder / "out").glob("*.csv")
    assert_allclose(pd.read_csv(written)["estimate"], expected(fit)["estimate"], rtol=1e-6)
    assert [path.name for path in (folder / "out").glob("*.png")] == [picture] * bool(picture)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("predict fit --within site", "rows that have it with --over"),
        ("predict fit effects --times 1", "--times does not apply to effects"),
        ("predict fit hazard_ratio", "with --term"),
        ("forecast fit --given 1", "each row of --newdata"),
        ("forecast fit --newdata forecast.csv --out .", "would overwrite"),
    ],
)
def test_mistakes_are_named_in_flags(folder, capsys, line, message):
    assert main(line.split()) == 2 and message in capsys.readouterr().err
