"""A user's own convexity model, named as FILE.py:Class."""

import json
import re
import shutil

import pandas as pd
import pytest

import scanner
from feeds.simulator.settings import PLAIN
from rates.errors import UsageError
from rates.models.registry import MODEL_NAMES
from scanner.cli.model_options import MODEL_LIST
from scanner.user_code import UserCodeError, load_model, pin_source
from tests.conftest import ROOT

EXAMPLE_FILE = ROOT / "examples/scaled_ho_lee.py"
EXAMPLE = f"{EXAMPLE_FILE}:ScaledHoLee"
HEAD = """from dataclasses import dataclass
from rates.models.custom import CustomModel
@dataclass(frozen=True)
class Mine(CustomModel):
"""
FORMULA = "    def formula(self, rate, t1, t2, accrual, compounding):\n        return {}\n"
FLAT = FORMULA.format("0.0001")


@pytest.fixture
def write(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def write(text):
        (tmp_path / "my.py").write_text(text)
        return "my.py:Mine"

    return write


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stored")
    scanner.simulate(folder / "t.parquet", start="2021-07-01", days=12, daily=True, **PLAIN)
    scanner.ingest(folder / "t.parquet", db=folder / "stirscan.duckdb")
    return folder / "stirscan.duckdb"


@pytest.fixture
def db(stored, tmp_path):
    return shutil.copy(stored, tmp_path)


def test_the_help_lists_the_registry():
    assert re.split(", | or ", MODEL_LIST) == [*MODEL_NAMES, "FILE.py:Class"]


# At a sigma of 0.01, sigma squared is 1 bp.
@pytest.mark.parametrize(
    ("t1", "compounding", "bp"),
    [
        (2, "continuous", 0.8 * 2 * 2.25 / 2),
        (2, "simple", 0.8 * 2 * 1.25),
        (2, "compounded", 0.8 * (2.5 + 1 / 48)),
        (-0.125, "compounded", 0.8 / 384),
    ],
)
def test_the_example_gives_values_worked_by_hand(command, t1, compounding, bp):
    flags = f"--t1 {t1} --sigma 0.01 --param scale=0.8 --compounding {compounding} --json"
    shown = json.loads(command("convexity", "--model", EXAMPLE, *flags.split()))
    assert (shown["model"], shown["adjustment_bp"]) == (EXAMPLE, pytest.approx(bp))


# Burghardt's rule with a correlation of 0.5 is the example with a scale of 0.5.
def test_it_prices_the_stored_strip_beside_a_built_in_model(db):
    parameters = {"scale": 0.5, "correlation": 0.5}
    table = scanner.convexity_strip(
        model=f"burghardt,{EXAMPLE}", parameters=parameters, db=db
    ).table
    assert table[EXAMPLE].max() > 0.1
    assert table[EXAMPLE].tolist() == pytest.approx(table["burghardt"].tolist())


@pytest.mark.parametrize("method", ["realised", "gaps"])
def test_it_calibrates_as_its_built_in_twin(db, method):
    own = scanner.calibrate(EXAMPLE, method=method, parameters={"scale": 0.5}, db=db)
    twin = scanner.calibrate("burghardt", method=method, parameters={"correlation": 0.5}, db=db)
    assert own.fits["ok"].any()
    pd.testing.assert_frame_equal(own.fits, twin.fits)


def test_it_scans_as_its_built_in_twin(db):
    def signals(model, **parameters):
        return scanner.scan(db=db, model=model, model_parameters=parameters, record="all").signals

    own = signals(EXAMPLE, scale=0.5)
    pd.testing.assert_frame_equal(own, signals("burghardt", correlation=0.5))
    assert not own.equals(signals(EXAMPLE, scale=1))


@pytest.mark.long
def test_a_sweep_reuses_results_only_until_the_model_is_edited(db, write):
    def reused(workers):
        grid = {"model.scale": [0.5, 1]}
        result = scanner.sweep("ed-fra-basis", grid, model="my.py:Mine", db=db, workers=workers)
        assert len(result.finished) == 2, result.outcomes
        return result.reused

    write(text := EXAMPLE_FILE.read_text().replace("ScaledHoLee", "Mine"))
    assert [reused(2), reused(1)] == [0, 2]
    write(text.replace("sigma**2", "sigma**2 * 2"))
    assert reused(1) == 0


def test_a_pinned_model_needs_no_file(write, tmp_path):
    pinned = pin_source(write(HEAD + FLAT))
    (tmp_path / "my.py").unlink()
    assert load_model(pinned)().adjustment(0.05, 1, 1.25, 0.25, "simple") == 0.0001


def test_parameters_are_parsed_by_their_annotations(write):
    fields = "    sigma: float = 0.02\n    times: int = 1\n    on: bool = False\n"
    model = write(HEAD + fields + FORMULA.format("self.on * self.times * self.sigma / 100"))
    result = scanner.convexity(1, model=model, parameters={"times": "3", "on": "1.0"})
    assert result.table[model].tolist() == pytest.approx([6])
    assert result.notes == ["sigma is assumed to be 0.02. Give one with --sigma."]
    for parameters, message in [
        ({"times": "1.5"}, "times must be a whole number, not '1.5'"),
        ({"on": "maybe"}, "on must be true or false, not 'maybe'"),
        ({"sigma": "nan"}, "sigma must be a number, not 'nan'"),
        ({"sigma": 1}, "0.01 is 100 bp a year"),
        ({"tims": 1}, "Mine has no parameter 'tims'. It takes sigma, times, on"),
    ]:
        with pytest.raises(UsageError, match=message):
            scanner.convexity(1, model=model, parameters=parameters)


@pytest.mark.parametrize(
    ("text", "source", "message"),
    [
        ("", "other.py:Mine", "There is no model file other.py"),
        ("", "my.py", "as in my.py:MyModel"),
        ("", "my.py:Mine", "my.py has no class 'Mine'"),
        ("1 / 0", "my.py:Mine", r"Cannot load my.py. ZeroDivisionError.*\n.*line 1"),
        ("class Mine: ...", "my.py:Mine", "subclass of rates.models.custom.CustomModel"),
        (HEAD + "    pass", "my.py:Mine", "has no method formula"),
        (HEAD + "    steps: int = 1\n" + FLAT, "my.py:Mine", "steps, a reserved name"),
        (HEAD + "    sigma = 0.02\n" + FLAT, "my.py:Mine", "sets sigma without a type"),
        (HEAD.replace("@", "#") + "    x: int = 1\n" + FLAT, "my.py:Mine", "Put @dataclass"),
    ],
)
def test_a_wrong_file_or_class_is_refused(write, text, source, message):
    write(text)
    with pytest.raises(UsageError, match=message):
        scanner.convexity(1, model=source)


@pytest.mark.parametrize("value", ["None", "float('nan')", "2.5"])
def test_a_result_that_is_no_decimal_rate_is_refused(write, value):
    with pytest.raises(UserCodeError, match=r"formula returned .* where 0\.0001 is 1 bp"):
        scanner.convexity(1, model=write(HEAD + FORMULA.format(value)))


@pytest.mark.parametrize(
    "arguments",
    ["convexity --t1 1", "calibrate --method gaps", "scan", "backtest ed-fra-basis"],
)
def test_an_exception_stops_the_command_and_quotes_the_users_line(stirscan, db, write, arguments):
    model = write(HEAD + FORMULA.format("1 / 0"))
    error = stirscan(*arguments.split(), "--model", model, code=1).stderr
    assert "The model my.py:Mine failed. ZeroDivisionError" in error
    assert "my.py, line 6: return 1 / 0" in error


def test_its_dynamics_decide_a_fit_to_realised_moves(db, write):
    dynamics = "    @property\n    def dynamics(self):\n        return HullWhite(self.sigma, 0.5)\n"
    model = write("from rates.models.hull_white import HullWhite\n" + HEAD + FLAT + dynamics)
    own = scanner.calibrate(model, db=db)
    twin = scanner.calibrate(method="realised", parameters={"mean_reversion": 0.5}, db=db)
    assert own.fits["ok"].all()
    pd.testing.assert_frame_equal(own.fits, twin.fits)


def test_a_live_run_uses_it(stirscan, stored, write):
    model = write(HEAD + FORMULA.format("1 / 0"))
    feed = f"replay:{stored.with_name('t.parquet')}"
    error = stirscan("live", "--feed", feed, "--speed", 1e9, "--model", model, code=1).stderr
    assert "my.py, line 6: return 1 / 0" in error
