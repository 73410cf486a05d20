import json

import pytest

import scanner

MINE = """
from strategies import Strategy

class Mine(Strategy):
    currency: str = "mine"
    days: int = 1
    size: int = 1
"""


@pytest.fixture
def stored(tmp_path, db):
    (tmp_path / "mine.py").write_text(MINE)
    rows = (f"2025-01-0{day}T12:00:00Z,EURUSD,1.04\n" for day in (6, 7))
    (tmp_path / "ticks.csv").write_text("time,symbol,price\n" + "".join(rows))
    scanner.ingest(tmp_path / "ticks.csv", db=db)

    def read():
        configuration = scanner.load_run(db=db).run.configuration
        return configuration["settings"], configuration["strategies"]["Mine"]["parameters"]

    return read


def test_a_key_counts_though_another_command_has_a_flag_of_its_name(stored, command, tmp_path):
    toml = 'start = 2025-01-07\ncalibration = "ewma"\ndays = 9\nworkers = 3\nto = "2025-01-08"'
    (tmp_path / "a.toml").write_text(toml)
    command("backtest", "mine.py:Mine", "--config=a.toml")
    settings, parameters = stored()
    found = settings["start"], settings["end"], settings["calibration"], parameters["days"]
    assert found == ("2025-01-07", "2025-01-08", "ewma", 9)


def test_the_command_line_wins_over_every_table(stored, command, tmp_path):
    toml = "sigma_usd = 0.02\nsigma-eur = 0.02\n[settings]\nfee_ed = 1\n[Mine]\nsize = 2\ndays = 2"
    (tmp_path / "a.toml").write_text(toml)
    flags = "--sigma-usd=0.03 --sigma-eur=0.03 --set=sigma-eur=0.04 --set=size=5 --set=fee_ed=5"
    command("backtest", "mine.py:Mine", "--config=a.toml", *flags.split())
    settings, parameters = stored()
    assert [settings[key] for key in ("sigma_usd", "sigma_eur", "fee_ed")] == [0.03, 0.04, 5]
    assert (parameters["size"], parameters["days"]) == (5, 2)


def test_a_flag_is_the_setting_and_a_bare_key_the_parameter(stored, stirscan, tmp_path):
    (tmp_path / "a.toml").write_text('currency = "filed"')
    done = stirscan("backtest", "mine.py:Mine", "--config=a.toml", "--currency=EUR")
    assert [each["currency"] for each in stored()] == ["EUR", "filed"]
    assert "Warning: currency sets the parameter of Mine" in done.stderr
    flags = "--grid=currency=a,b", "--currency=EUR", "--workers=1", "--json"
    swept = stirscan("sweep", "mine.py:Mine", *flags)
    assert json.loads(swept.stdout)["currency"] == "EUR"
    assert swept.stderr.count("Warning: currency") == 1


def test_a_misspelt_key_is_refused(stored, command, tmp_path):
    (tmp_path / "a.toml").write_text("sise = 2")
    with pytest.raises(scanner.UsageError, match="Did you mean size"):
        command("backtest", "mine.py:Mine", "--config=a.toml")
