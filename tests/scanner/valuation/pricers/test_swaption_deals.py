"""Swaptions as a strategy meets them, and the ways in which one might try to earn from them."""

from dataclasses import replace
from datetime import date, timedelta
from itertools import product

import pytest

from rates.curves import CurveName, build_curve
from rates.dates.schedules import periods, spot_periods
from rates.dates.tenors import Tenor
from rates.dates.value_dates import Currency, fixing_date, payment_calendar
from rates.errors import StirscanError
from rates.instruments import parse_symbol
from rates.models.hjm import HumpedHjm
from rates.models.hull_white import HullWhite, TwoFactorHullWhite
from rates.pricing import Cap, Market, NormalVolatility, Swaption
from tests.replays import Replay, business_days, orders, prices_seen, scripted, two_way

USD, TODAY, NOON = Currency.USD, date(2019, 3, 4), "2019-03-04T13:00"
TENORS = ("1Y", "2Y", "3Y", "5Y", "7Y", "10Y", "15Y")
CAPS = {"USD.CAPVOL.1Y": 70, "USD.CAPVOL.2Y": 90, "USD.CAPVOL.3Y": 100}
SWAPTIONS = {
    f"USD.SWAPTION.{name}": bp
    for name, bp in {"1W.1Y": 95, "1Y.1Y": 120, "2Y.1Y": 110, "1Y.5Y": 105, "2Y.5Y": 100}.items()
}
FREE = {"cost_multiplier": 0, "funding_spread_bp": 0}


def rates(percent=3.0, overnight=True):
    if overnight:
        return {f"USD.OIS.{tenor}": percent for tenor in ("1M", "3M", *TENORS)}
    fixings = {f"USD.LIBOR.{months}M": percent for months in (3, 6, 12)}
    return fixings | {f"USD.SWAP.{tenor}": percent for tenor in TENORS}


def market_of(overnight=True):
    quotes = {parse_symbol(symbol): mid for symbol, mid in rates(3.0, overnight).items()}
    curve = build_curve(CurveName.of(USD, overnight=overnight), TODAY, quotes).curve
    return Market(curve, volatility=NormalVolatility(0.01))


def quoted(name, away=0.0, overnight=True, **options):
    quote = parse_symbol(f"USD.SWAPTION.{name}")
    swaption = Swaption.at_the_money(quote, market_of(overnight), overnight=overnight, **options)
    return replace(swaption, strike=swaption.strike + away)


def book(time=NOON, volatilities=SWAPTIONS, percent=3.0, overnight=True):
    return [*two_way(time, rates(percent, overnight), 0.0005), *two_way(time, volatilities, 0.5)]


def closes(percents, volatilities=SWAPTIONS, overnight=True):
    """A close a day from Monday, TODAY, and none where the rate is None."""
    days = business_days(TODAY, len(percents))
    fixings = [(day.replace("T20", "T12"), "USD.SOFR", 0.0) for day in days]
    return fixings + [
        (day, symbol, mid)
        for day, percent in zip(days, percents, strict=True)
        if percent is not None
        for symbol, mid in (rates(percent, overnight) | volatilities).items()
    ]


def implied_bp(swaption, price):
    return 1e4 * swaption.implied_normal_sigma(market_of(), price / 100)


def test_a_quoted_swaption_is_dealt_at_its_quote_and_its_hedges_spread():
    swaption = quoted("1Y.5Y")
    [price] = prices_seen(book(), [swaption], NOON)
    assert implied_bp(swaption, price.fair) == pytest.approx(105, abs=0.01)
    assert 105.5 < implied_bp(swaption, price.ask) < 106.2
    assert 103.8 < implied_bp(swaption, price.bid) < 104.5


def test_a_strike_away_from_the_money_has_the_smile_as_model_risk():
    away = quoted("1Y.5Y", 0.0105)
    [usual], [bare] = (prices_seen(book(), [away], NOON, smile_reserve=s) for s in (0.1, 0))
    smile = (usual.model_risk**2 - bare.model_risk**2) ** 0.5
    assert implied_bp(away, usual.mid + smile) - 105 == pytest.approx(10.5, abs=0.3)
    assert usual.ask == bare.ask


@pytest.mark.parametrize("away", [-0.01, 0.0, 0.02])
@pytest.mark.parametrize("name", ["1Y.5Y", "17M.3Y"])
def test_a_payer_less_a_receiver_is_priced_as_the_swap(name, away):
    option = quoted(name, away)
    items = option, replace(option, receiver=True), option.swap
    payer, receiver, swap = prices_seen(book(), items, NOON)
    paying_the_strike = 100 * (swap.mid - 100 * option.strike) * swap.point_value
    assert payer.fair - receiver.fair == pytest.approx(paying_the_strike, abs=1e-9)
    assert payer.bid - receiver.ask < paying_the_strike < payer.ask - receiver.bid


def one_period(start_months, months, strike):
    """A swaption on one period, and the caplet with the same payoff."""
    start = spot_periods(USD, TODAY, Tenor(start_months), 12, overnight=False)[-1].end
    leg = tuple(periods(start, Tenor(months), months, payment_calendar(USD)))
    swaption = Swaption(USD, fixing_date(USD, start), leg, leg, strike)
    market = market_of(overnight=False)
    fixed_accrual = swaption.swap.annuity(market) / market.curve.discount(leg[0].end)
    return swaption, Cap(USD, leg, strike * fixed_accrual / leg[0].accrual_years)


@pytest.mark.parametrize("volatilities", [CAPS | SWAPTIONS, CAPS, SWAPTIONS, {}], ids=len)
def test_a_swaption_on_one_period_is_priced_as_its_caplet(volatilities):
    pairs = [one_period(*terms) for terms in product((5, 18), (3, 6, 12), (0.025, 0.04))]
    rows = book(volatilities=volatilities, overnight=False)
    prices = prices_seen(rows, [each for pair in pairs for each in pair], NOON, sigma_usd=0.01)
    for swaption, caplet in zip(prices[::2], prices[1::2], strict=True):
        assert swaption.fair == pytest.approx(caplet.fair, rel=1e-9)


@pytest.mark.parametrize("last_percent", [2.6, 3.4])
def test_a_swaption_against_its_caplet_earns_nothing_by_maturity(last_percent):
    swaption, caplet = one_period(1, 3, 0.03)
    percents = [3 + (last_percent - 3) * min(day / 15, 1) for day in range(30)]
    rows = closes(percents, CAPS | SWAPTIONS, overnight=False)
    rows += [("2019-07-15T20:00", symbol, mid) for symbol, mid in rates(3.0, False).items()]
    run = Replay(rows, orders((NOON, {swaption: 1e8, caplet: -1e8})), **FREE)
    assert (run.fills["reason"] == "settlement").sum() == 1 + (last_percent > 3)
    assert not run.ledger.trades
    assert run.ledger.pnl == pytest.approx(0, abs=0.01)


TRUE_MODELS = [
    HullWhite(0.01, 0.15),
    HumpedHjm(0.005, 0.5, 2.0),
    TwoFactorHullWhite(0.005, 0.05, 0.9, 1.1, -0.9),
]


@pytest.mark.parametrize("model", TRUE_MODELS, ids=lambda model: model.name)
@pytest.mark.parametrize("cap_years", [(), (1, 2, 3, 5)], ids=["alone", "with caps"])
def test_what_is_not_quoted_is_within_its_model_risk_of_its_worth(model, cap_years):
    """Every quote comes from a model. Expiries just off a quote are what a held one rolls to."""
    market, quotes = market_of(overnight=False), {}
    for name in map(".".join, product(("3M", "1Y", "2Y", "5Y"), ("1Y", "2Y", "5Y"))):
        swaption = quoted(name, overnight=False)
        quotes[f"USD.SWAPTION.{name}"] = swaption.model_value(market, model) / swaption.vega(market)
    for years in cap_years:
        cap = Cap.at_the_money(USD, Tenor(12 * years), market)
        sigma = cap.implied_normal_sigma(market, cap.model_value(market, model))
        quotes[f"USD.CAPVOL.{years}Y"] = 1e4 * sigma
    names = product(("1M", "7M", "11M", "18M", "42M", "7Y"), ("6M", "1Y", "3Y", "7Y"))
    deals = [quoted(".".join(name), overnight=False) for name in names]
    deals += [one_period(*terms, 0.03)[1] for terms in product((6, 12, 40), (3, 6, 12))]
    prices = prices_seen(book(NOON, quotes, overnight=False), deals, NOON)
    for deal, price in zip(deals, prices, strict=True):
        basis = 0.0
        if isinstance(deal, Cap):  # Each tenor has fixed at 3%, a little off the curve.
            index = parse_symbol(f"USD.LIBOR.{round(deal.periods[0].days / 30.4)}M")
            basis = 0.03 - market.curve.forward(index.period(TODAY))
        worth = 100 * deal.model_value(replace(market, tenor_basis=basis), model)
        assert abs(price.mid - worth) < price.model_risk, deal


WEEK = quoted("1W.1Y")  # It expires on the sixth close.


def delivered(run):
    fills = run.fills.query("reason == 'settlement' and price > 0")
    return list(zip(fills["quantity"], fills["price"], strict=True))


@pytest.mark.parametrize("receiver", [False, True])
@pytest.mark.parametrize("notional", [1e7, -1e7])
@pytest.mark.parametrize("at_expiry", [2.9, 3.1])
def test_it_is_exercised_on_its_expirys_close_whatever_comes_next(at_expiry, notional, receiver):
    rows = closes([3, 3, 3, 3, 6 - at_expiry, at_expiry, 6 - at_expiry])
    run = Replay(rows, orders((NOON, {replace(WEEK, receiver=receiver): notional})), **FREE)
    swap = (-notional if receiver else notional, 100 * WEEK.strike)
    assert delivered(run) == [swap] * (receiver == (at_expiry < 3))
    assert not any(isinstance(each, Swaption) for each in run.ledger.quantities())
    assert abs(run.ledger.attribution()["basis"]) < 1


@pytest.mark.parametrize(("before", "after"), [(2.9, 3.1), (3.1, 2.9)])
def test_a_gap_over_expiry_is_no_free_option_for_either_side(before, after):
    rows = closes([3, 3, 3, before, None, None, after, after])
    bought, sold = (Replay(rows, orders((NOON, {WEEK: size})), **FREE) for size in (1e7, -1e7))
    assert (len(delivered(bought)), len(delivered(sold))) == (before > 3, after > 3)
    assert bought.ledger.pnl + sold.ledger.pnl < -9000
    assert bought.pnl_evidence["stale_marks"].item() == pytest.approx(bought.ledger.pnl)


@pytest.mark.parametrize("at_expiry", [2.8, 3.2])
def test_a_payer_less_a_receiver_and_the_swap_earns_nothing_through_expiry(at_expiry):
    legs = {WEEK: 1e8, replace(WEEK, receiver=True): -1e8, WEEK.swap: -1e8}
    run = Replay(closes([3, 3, 3.1, 3, 2.9, at_expiry, 3.05]), orders((NOON, legs)), **FREE)
    assert not run.ledger.trades
    assert run.ledger.pnl == pytest.approx(0, abs=1)


def test_it_cannot_be_dealt_on_its_expiry():
    run = Replay(closes([3, 3, 3, 3, 3, 3.2, 3.2]), orders(("2019-03-08T20:00", {WEEK: 1e7})))
    assert run.fills.empty
    assert "it has stopped trading" in " ".join(run.events["message"])


def test_a_move_of_volatility_is_attributed_and_a_vega_hedge_from_public_calls_removes_it():
    held, hedge = quoted("1Y.5Y"), quoted("2Y.1Y")

    def vega(context, swaption):
        market = context.market("usd-overnight")
        sigma = swaption.implied_normal_sigma(market, context.price(swaption).fair / 100)
        return swaption.vega(replace(market, volatility=NormalVolatility(sigma)))

    def hedged(context):
        context.order({held: 1e8, hedge: -1e8 * vega(context, held) / vega(context, hedge)})

    lower, higher = (dict.fromkeys(SWAPTIONS, bp) for bp in (100, 104))
    rows = closes([3, 3], lower) + closes([None, None, 3], higher)
    bare = Replay(rows, orders((NOON, {held: 1e8}))).ledger.attribution()
    assert bare["volatility"] == pytest.approx(4e8 * held.vega(market_of()), rel=0.01)
    assert abs(bare["residual"]) < 0.01 * bare["volatility"]
    left = Replay(rows, scripted(("2019-03-04T20:00", hedged))).ledger.attribution()
    assert abs(left["volatility"]) < 0.01 * bare["volatility"]


def test_its_risk_is_about_half_its_swaps():
    swaption, seen = quoted("1Y.5Y"), []
    items = swaption, swaption.swap
    Replay(book(), scripted((NOON, lambda context: seen.extend(map(context.risk, items)))))
    assert seen[0].dv01 == pytest.approx(seen[1].dv01 / 2, rel=0.05)
    assert seen[0].gamma > 0


def test_more_than_the_default_size_costs_more():
    swaption, rows = quoted("1Y.1Y"), book() + book("2019-03-04T13:01")
    small, large = (
        Replay(rows, orders((NOON, {swaption: size}))).fills["price"].item() for size in (1e7, 3e8)
    )
    # Of three default sizes, the second pays one more spread and the third two.
    assert implied_bp(swaption, large) - implied_bp(swaption, small) == pytest.approx(1, abs=0.1)


def test_a_stale_volatility_blocks_only_the_swaptions_that_rest_on_it():
    fresh = {symbol: bp for symbol, bp in SWAPTIONS.items() if symbol != "USD.SWAPTION.2Y.5Y"}
    rows = book() + book("2019-03-04T13:20", fresh) + book("2019-03-04T13:21", fresh)
    blocked, dealt = (
        Replay(rows, orders(("2019-03-04T13:20", {quoted(name): 1e7})))
        for name in ("18M.5Y", "1Y.5Y")
    )
    assert (len(blocked.fills), len(dealt.fills)) == (0, 1)
    assert "USD.SWAPTION.2Y.5Y" in " ".join(blocked.events["message"])


def test_when_the_quotes_stop_the_mark_keeps_the_last_and_nothing_is_dealt():
    rows = closes([3, 3]) + closes([None, None, *[3] * 14], {})
    held = quoted("1Y.5Y")
    run = Replay(rows, orders((NOON, {held: 1e8}), ("2019-03-22", {held: -1e8})), sigma_usd=0.02)
    assert len(run.fills) == 1
    assert abs(run.ledger.attribution()["volatility"]) < 1e8 * held.vega(market_of())
    assert "quotes have stopped" in " ".join(run.events["message"])
    assert "WHAT-IF marks" in run.assumptions


@pytest.mark.parametrize(("volatilities", "evidence"), [(SWAPTIONS, "curve"), (CAPS, "what_if")])
def test_the_evidence_says_whether_swaptions_were_quoted(volatilities, evidence):
    run = Replay(closes([3, 3, 3.1], volatilities), orders((NOON, {quoted("1Y.5Y"): 1e8})))
    assert run.pnl_evidence[evidence].item() == pytest.approx(run.ledger.pnl)
    assert abs(run.ledger.pnl) > 1000


def test_a_swap_whose_rate_no_quote_describes_is_refused():
    usual = quoted("1Y.5Y", overnight=False)
    fixed, start = usual.fixed_periods, usual.fixed_periods[0].start
    for change, reason in (
        ({"expiry": usual.expiry - timedelta(180)}, "over a week after expiry"),
        ({"expiry": start}, "first rate is fixed"),
        ({"fixed_periods": fixed[-1:]}, "start together"),
        ({"fixed_periods": (fixed[0], fixed[-1])}, "no gaps"),
        ({"fixed_periods": (fixed[-1]._replace(start=start),)}, "once a year"),
    ):
        run = Replay(
            closes([3, 3], overnight=False), orders((NOON, {replace(usual, **change): 1e7}))
        )
        assert run.fills.empty
        assert reason in " ".join(run.events["message"])
    with pytest.raises(StirscanError, match="Order a Swaption"):
        Replay(book(), orders((NOON, {"USD.SWAPTION.1Y.5Y": 1e7})))


def test_a_replay_takes_its_sigma_from_past_swaptions_only():
    def convexity_bp(last_bp):
        rows = [
            (day, symbol, mid)
            for day, bp in zip(business_days(TODAY, 4), (80, 80, last_bp, last_bp), strict=True)
            for symbol, mid in (rates() | {"SR3H2022": 97.0, "USD.SWAPTION.1Y.5Y": bp}).items()
        ]
        run = Replay(rows, model="ho-lee", calibration="swaptions", max_age="2d", record="all")
        return run.signals.query("scanner == 'basis'")["convexity_bp"].tolist()

    steady, raised = convexity_bp(80), convexity_bp(100)
    assert steady[:2] == raised[:2]
    assert raised[-1] / steady[-1] == pytest.approx((100 / 80) ** 2, rel=0.01)
