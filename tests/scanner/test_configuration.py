import json
from datetime import timedelta

import pytest

from rates.errors import UsageError
from rates.instruments import ImmFra, RateFuture, parse_symbol
from scanner.configuration import Configuration, configure
from strategies import Strategy

BOTH = ["implied-euribor", "ed-fra-basis"]


def test_a_key_goes_to_whoever_has_it():
    values = {"ed-fra-basis.contracts": "7", "contracts": "5", "max-age": "1d", "model.hump": "0.5"}
    configuration = configure(BOTH, values | {"bond-gamma": {"face": 1}})
    assert [each.contracts for each in configuration.create_strategies().values()] == [5, 7]
    assert configuration.settings.max_age == timedelta(days=1)
    assert configuration.settings.model_parameters == {"hump": "0.5"}


class Mine(Strategy):
    max_loss: float = 1.0
    levels: tuple[int, ...] = ()
    every: timedelta = timedelta(days=1)


def test_a_parameter_keeps_its_name_though_a_setting_has_it(caplog):
    def both(values):
        configuration = configure([Mine], values)
        return configuration.create_strategies()["Mine"].max_loss, configuration.settings.max_loss

    assert both({}) == (1, None)
    assert both({"settings.max-loss": 3, "Mine.max_loss": 2}) == (2, 3)
    assert not caplog.text
    assert both({"max_loss": 2}) == (2, None)
    assert "Write Mine.max_loss or settings.max_loss" in caplog.text


def test_a_list_and_a_length_of_time_can_be_given_as_text():
    mine = configure([Mine], {"levels": "[1, 2]", "every": "30m"}).create_strategies()["Mine"]
    assert (mine.levels, mine.every) == ((1, 2), timedelta(minutes=30))
    with pytest.raises(
        UsageError, match="levels cannot be '1,2': write a list of its type as JSON"
    ):
        configure([Mine], {"levels": "1,2"})
    with pytest.raises(UsageError, match="max_loss cannot be '30m'"):
        configure([Mine], {"Mine.max_loss": "30m"})


def test_a_stored_configuration_comes_back_whole():
    values = {"rebalance_every": "90m", "latency": "1500us", "start": "2024-01-02", "basis_bp": -3}
    stored = configure(BOTH, values).as_json()
    again = Configuration.from_json(stored)
    assert again.as_json() == stored
    assert again.create_strategies()["ed-fra-basis"].rebalance_every == timedelta(minutes=90)


@pytest.mark.parametrize(
    ("strategies", "values", "message"),
    [
        (["gamma"], {}, "no strategy 'gamma'. Choose implied-euribor"),
        (["absent.py:Mine"], {}, "no strategy file absent.py"),
        (["mine.py"], {}, "as in mine.py:MyStrategy"),
        (["bond-gamma"] * 2, {}, "named twice"),
        (BOTH, {"contract": 5}, "Did you mean contracts"),
        (BOTH, {"contracts": "1.5"}, "contracts cannot be '1.5'"),
        (BOTH, {"other.contracts": 1}, "not a strategy of this run"),
        (BOTH, {"contracts": "true"}, "contracts cannot be 'true'"),
        (BOTH, {"settings.contracts": 1}, "no setting or parameter 'contracts'"),
        ([], {"sigma_usd": "-0.01"}, "sigma_usd cannot be"),
        ([], {"sigma_usd": "nan"}, "sigma_usd cannot be"),
        ([], {"sigma_eur": 80}, "0.01 is 100 bp"),
        ([], {"max_age": "5"}, "such as 250ms"),
        ([], {"record": "some"}, "auto, all, none"),
        ([], {"start": "03/04/2024"}, "such as 2026-07-15"),
        ([], {"start": "2024-02-30"}, "start cannot be"),
        ([], {"start": "2024-02-02", "end": "2024-02-01"}, "is after"),
    ],
)
def test_a_mistake_is_named(strategies, values, message):
    with pytest.raises(UsageError, match=message):
        configure(strategies, values)


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("x = 1\ny = x / 0", r"ZeroDivisionError(?s:.*)mine.py, line 2: y = x / 0"),
        ("def broken(:", r"SyntaxError.*line 1"),
        ("x = 1", "has no class 'Mine'"),
        ("class Mine: pass", "subclass of strategies.Strategy"),
        ("from strategies import *\nclass Mine(Strategy):\n size: int", "size has no default"),
        ("from strategies import *\nclass Mine(Strategy):\n log: Strategy = None", "underscore"),
    ],
)
def test_a_faulty_strategy_file(tmp_path, code, message):
    (tmp_path / "mine.py").write_text(code)
    with pytest.raises(UsageError, match=message):
        configure([f"{tmp_path / 'mine.py'}:Mine"], {})


def test_a_parameter_that_is_an_instrument_is_that_instrument_once_stored_and_read():
    class Holder(Strategy):
        future: RateFuture = parse_symbol("SR3Z2026")
        fra: ImmFra = parse_symbol("USD.OIS.Z2026")
        others: tuple[RateFuture, ...] = (parse_symbol("SR3H2027"),)

    stored = configure([Holder], {}).as_json()["strategies"]["Holder"]["parameters"]
    values = {key: json.dumps(value) for key, value in stored.items()}
    again = configure([Holder], values).create_strategies()["Holder"]
    assert (again.future, again.fra, again.others) == (Holder.future, Holder.fra, Holder.others)
