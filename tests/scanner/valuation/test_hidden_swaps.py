"""Real swaps are taken out of a history, and then priced from the quotes that remain."""

from functools import cache
from typing import NamedTuple

import pandas as pd
import pytest

from strategies import Strategy
from tests.replays import Replay


class History(NamedTuple):
    """`inner` are the tenors that lie between other quotes, and `last` is never hidden."""

    file: str
    prefix: str
    inner: str
    last: str
    since: str = ""


LIBOR_TENORS = "1Y 2Y 3Y 4Y 5Y 7Y 10Y"
HISTORIES = {
    "SOFR 2024": History(
        "sofr_futures_swaps_caps",
        "USD.OIS",
        "6M 9M 1Y 15M 18M 21M 2Y 27M 30M 33M 3Y 42M 4Y 54M 5Y 6Y 7Y 8Y 9Y",
        "10Y",
    ),
    "SOFR 2022": History(
        "sofr_futures_swaps_swaptions", "USD.OIS", "2M 3M 6M 9M 1Y 18M 2Y 3Y 4Y 5Y 6Y 7Y", "10Y"
    ),
    "LIBOR 2013": History("libor_swaps", "USD.SWAP", LIBOR_TENORS, "30Y", "2013"),
    "LIBOR 2000": History("libor_swaps", "USD.SWAP", LIBOR_TENORS, "30Y"),
}


class Score(NamedTuple):
    """`times` is the median model risk over the RMS error."""

    widest_half_bp: float
    rms_bp: float
    cover: float
    times: float


@cache
def score(shared, name, tenors):
    history = HISTORIES[name]
    ticks = pd.read_csv(next((shared / "data" / "market").glob(f"{history.file}*")))
    ticks = ticks[~ticks["symbol"].str.contains("VOL|SWAPTION") & (ticks["time"] > history.since)]
    symbols, seen = [f"{history.prefix}.{tenor}" for tenor in tenors.split()], []
    is_hidden = ticks["symbol"].isin(symbols)

    class Prices(Strategy):
        def on_start(self):
            self.context.watch_quotes(f"{history.prefix}.{history.last}")

        def on_quote(self, quote):
            for symbol in symbols:
                if price := self.context.price(symbol):
                    day = str(self.context.today)
                    seen.append((day, symbol, price.mid, price.ask - price.mid, price.model_risk))

    Replay(list(ticks[~is_hidden].itertuples(index=False)), Prices, record="none")
    truth = ticks[is_hidden].assign(day=ticks["time"].str[:10])
    found = pd.DataFrame(seen, columns=["day", "symbol", "mid", "half", "risk"]).merge(truth)
    assert len(found) > 0.98 * len(truth)
    errors = (found["mid"] - found["price"]).abs()
    rms, cover = (errors**2).mean() ** 0.5, (errors <= found["risk"]).mean()
    figures = 100 * found["half"].max(), 100 * rms, cover, found["risk"].median() / rms
    return Score(*map(float, figures))


SETS = [
    ("SOFR 2024", "9M 15M 18M 21M 27M 30M 33M", 0.22),
    *(
        pytest.param(*each, marks=pytest.mark.long)
        for each in (
            ("SOFR 2024", "42M 54M 6Y 8Y", 0.22),
            ("SOFR 2022", "9M 18M 4Y 6Y", 1.0),
            ("SOFR 2022", "6M 3Y 7Y", 1.0),
            ("LIBOR 2013", "4Y 7Y", 1.0),
            ("LIBOR 2013", "2Y 4Y", 1.0),
            ("LIBOR 2000", "4Y 7Y", 1.0),
        )
    ),
]


@pytest.mark.parametrize(("name", "tenors", "most_rms_bp"), SETS)
def test_several_hidden_swaps(shared, name, tenors, most_rms_bp):
    print(found := score(shared, name, tenors))
    assert found.widest_half_bp <= 0.5
    assert found.rms_bp <= most_rms_bp
    assert found.cover >= 0.9
    assert found.times <= 3


def each_alone(reason, misses):
    """`misses` are the tenors of each history that are known to fail the check."""
    known = pytest.mark.xfail(raises=AssertionError, strict=True, reason=reason)
    return [
        pytest.param(name, tenor, marks=[known] * (tenor in misses.get(name, "").split()))
        for name in ("SOFR 2024", "SOFR 2022", "LIBOR 2000")
        for tenor in HISTORIES[name].inner.split()
    ]


NOISIER = "the hidden quote has a larger error of its own than its neighbours show"
CLEANER = "the hidden quote has a smaller error of its own than its neighbours show"


@pytest.mark.long
@pytest.mark.parametrize(("name", "tenor"), each_alone("", {}))
def test_one_hidden_swap_costs_a_dealers_width(shared, name, tenor):
    assert score(shared, name, tenor).widest_half_bp <= 0.5


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "tenor"), each_alone(NOISIER, {"SOFR 2022": "6Y", "LIBOR 2000": "5Y"})
)
def test_one_hidden_swap_is_inside_its_model_risk(shared, name, tenor):
    print(found := score(shared, name, tenor))
    assert found.cover >= 0.9


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "tenor"), each_alone(CLEANER, {"SOFR 2024": "7Y 8Y 9Y", "SOFR 2022": "9M 1Y 18M 2Y"})
)
def test_one_hidden_swaps_model_risk_is_near_the_size_of_its_errors(shared, name, tenor):
    assert score(shared, name, tenor).times <= 3
