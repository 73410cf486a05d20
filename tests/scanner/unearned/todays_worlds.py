"""Today's markets: rates that step on meetings, turns, monthly futures and listed combinations.

A deal between quoted dates shows its worth as it runs off. The quicker worlds do not wait for
that: at their last step, weekly tenors are quoted too.
"""

import math
from dataclasses import replace
from datetime import date

from rates.dates.value_dates import Currency
from tests.replays import ns
from tests.scanner.unearned import markets, todays_deals
from tests.scanner.unearned import random_deals as deals
from tests.scanner.unearned.markets import TodaysMarket
from tests.scanner.unearned.random_deals import Menu
from tests.scanner.unearned.todays_prices import Outlook
from tests.scanner.unearned.worlds import (
    AT_MARKET,
    DAY,
    EUR,
    LAG_MOVES_BP,
    LAGS_MS,
    MINUTE,
    SMALL,
    USD,
    World,
    daily,
    intraday,
    move_sizes,
    named,
)

GBP = Currency("GBP")
# These rates stand still once the market ends, so there is next to no convexity.
_CALM = dict.fromkeys(("sigma_usd", "sigma_eur", "sigma_gbp"), 0.001)


def _days(text):
    return [date.fromisoformat(f"20{day}") for day in text.split()]


def _steps(first_nights, *sizes_bp):
    days = _days(first_nights)
    return dict(zip(days, (*sizes_bp, *[0] * (len(days) - len(sizes_bp))), strict=True))


FED = "25-09-18 25-10-30 25-12-11 26-01-29 26-03-19 26-04-30 26-06-18 26-07-30 26-09-17 26-10-29"
ECB = "25-09-17 25-11-05 25-12-24 26-02-11 26-03-25 26-05-06 26-06-17 26-07-29"
BOE = "25-09-18 25-11-06 25-12-18 26-02-05 26-03-19 26-04-30 26-06-18 26-07-30"
QUARTER_END, YEAR_END = tuple(_days("25-09-30 25-10-01")), tuple(_days("25-12-31 26-01-02"))

CUTS = Outlook(4.3, _steps(FED, -25, -50, 0, -25, -10, -15, 0, -10))
HIKES = Outlook(2.0, _steps(FED, 50, 75, 50, 25, 25, 0, 0, -25))
TURNS = replace(CUTS, turns_bp={QUARTER_END: 10, YEAR_END: 25})
EURO = Outlook(2.0, _steps(ECB, 0, 25, 25, 0, 25), {YEAR_END: -10}, delay_days=6)
STERLING = Outlook(4.0, _steps(BOE, 0, -25, -25, 0, -25), delay_days=0, days_in_year=365)
STEADY = Outlook(4.0, _steps(FED))

EVENT_DEALS = (todays_deals.ois_beside_event, todays_deals.ois_across_event)
OIS_DEALS = (*EVENT_DEALS, deals.forward, deals.quoted, deals.quoted_pair)
HELD = AT_MARKET | {"reaction": ("steady",), "entries": (1,), "hold_wakes": (math.inf,)}
HELD |= {"wake": ("quote",)}
WEEKS = " ".join(f"{count}W" for count in range(1, 18))


def _weekly_at_the_end(name, currency, outlook, day, tenors, events):
    quoted, weekly = (named(f"{currency}.OIS.", each) for each in (tenors, WEEKS))
    market = TodaysMarket(
        (*quoted, *weekly),
        intraday(day, MINUTE, 5),
        move_sizes(5, 0.3, {}),
        lean=0.9,
        flaws=(markets.only_at(weekly, [4]),),
        outlooks={currency: outlook},
    )
    menu = Menu(currency, True, quoted, (0, 3), MINUTE, move_bp=1, events=tuple(_days(events)))
    settings = _CALM | {"currency": currency.value}
    return World(name, market, menu, OIS_DEALS, HELD | {"deal": EVENT_DEALS}, settings)


MONTHLY, QUARTERLY = "1M 2M 3M 4M 5M 6M 9M 1Y", "3M 6M 9M 1Y"
FED_EVENTS = "25-10-30 25-12-11"
MEETINGS = _weekly_at_the_end("meetings", USD, CUTS, "2025-10-14", MONTHLY, FED_EVENTS)
SPARSE_TENORS = _weekly_at_the_end("sparse_tenors", USD, CUTS, "2025-10-06", QUARTERLY, FED_EVENTS)
SPARSE_HIKES = _weekly_at_the_end("sparse_hikes", USD, HIKES, "2025-10-06", QUARTERLY, FED_EVENTS)
RATE_TURN = _weekly_at_the_end("rate_turn", USD, TURNS, "2025-11-12", MONTHLY, "25-12-31")
ECB_MEETINGS = _weekly_at_the_end(
    "ecb_meetings", EUR, EURO, "2025-10-14", "1M 3M 6M 1Y", "25-11-05 25-12-24 25-12-31"
)
BOE_MEETINGS = _weekly_at_the_end(
    "boe_meetings", GBP, STERLING, "2025-10-14", "1M 3M 6M 1Y", "25-11-06 25-12-18"
)


def _fx_world(name, pair, outlooks, fx_turns, day, tenors, events):
    quoted = (pair, *(f"{pair}.{tenor}.PTS" for tenor in tenors.split()))
    weekly = tuple(f"{pair}.{tenor}.PTS" for tenor in WEEKS.split())
    market = TodaysMarket(
        (*quoted, *weekly),
        intraday(day, MINUTE, 5),
        move_sizes(5, 0.3, {}),
        lean=0.9,
        flaws=(markets.only_at(weekly, [4]),),
        outlooks=outlooks,
        fx_turns=fx_turns,
    )
    menu = Menu(USD, True, quoted, (0, 3), MINUTE, move_bp=1, events=tuple(_days(events)))
    kinds = (todays_deals.fx_swap_beside_event, deals.quoted, deals.quoted_pair)
    return World(name, market, menu, kinds, HELD | {"deal": kinds[:1], "entries": (3,)}, _CALM)


FX_TENORS = "1M 2M 3M 6M 9M 1Y"
FX_TURN = _fx_world(
    "fx_turn",
    "EURUSD",
    {USD: STEADY, EUR: replace(EURO, steps_bp=_steps(ECB))},
    {YEAR_END[1]: 5e-4},
    "2025-10-14",
    FX_TENORS,
    "25-12-31",
)
FX_TURNS_AND_MEETINGS = _fx_world(
    "fx_turns_and_meetings",
    "GBPUSD",
    {USD: TURNS, GBP: STERLING},
    {QUARTER_END[1]: 1e-4, YEAR_END[1]: -3e-4},
    "2025-09-22",
    FX_TENORS,
    "25-09-30 25-10-30 25-11-06 25-12-11 25-12-18 25-12-31",
)
FX_TURN_NEARBY = _fx_world(
    "fx_turn_nearby",
    "EURUSD",
    {USD: CUTS, EUR: EURO},
    {YEAR_END[1]: 5e-4},
    "2025-12-08",
    "1M 3M 6M 1Y",
    "25-12-11 25-12-24 25-12-31 26-01-29",
)

QUARTERS = named("SR3", "Z2025 H2026 M2026 U2026")
COMBINATIONS = (
    "SR3Z2025-SR3H2026",
    "SR3H2026-SR3M2026",
    "SR3Z2025-SR3H2026-SR3M2026",
    "SR3Z2025.PACK",
)
COMBINATION_DEALS = (
    todays_deals.combination,
    todays_deals.combination_against_legs,
    todays_deals.combination_against_another,
    todays_deals.unquoted_combination,
    deals.quoted_pair,
)


def _combinations_world(name, moves_bp, flaws, likely, **settings):
    """Two of the meetings that move lie in the first quarter, so spreads and flies move too."""
    symbols, times_ns = (*QUARTERS, *COMBINATIONS), intraday("2025-12-15", MINUTE, len(moves_bp))
    market = TodaysMarket(
        symbols, times_ns, moves_bp, shown_lots=500, flaws=flaws, outlooks={USD: CUTS}
    )
    menu = Menu(USD, True, symbols, (1, 11), MINUTE, move_bp=1.5)
    likely = {"deal": COMBINATION_DEALS[:2], "entries": (8,)} | likely
    return World(name, market, menu, COMBINATION_DEALS, likely, _CALM | settings)


FOLLOWING = AT_MARKET | {"reaction": ("follow other", "fade other"), "hold_wakes": (1,)}
LATE_COMBINATIONS = _combinations_world(
    "late_combinations",
    LAG_MOVES_BP,
    (markets.late(COMBINATIONS, LAGS_MS, resending=True),),
    FOLLOWING | {"watched": QUARTERS},
    separate_feeds=",".join(COMBINATIONS),
)
LATE_LEGS = _combinations_world(
    "late_legs",
    LAG_MOVES_BP,
    (markets.late(QUARTERS, LAGS_MS),),
    FOLLOWING | {"watched": COMBINATIONS},
    separate_feeds=",".join(COMBINATIONS),
)
COMBINATION_SPIKES = _combinations_world(
    "combination_spikes",
    move_sizes(17, 0.4, {15: 30}),
    (
        markets.spikes((*COMBINATIONS, QUARTERS[1]), (2, 4, 6, 8, 10), least_bp=30),
        markets.wrong_scale(COMBINATIONS[0], 12, 0.01),
        markets.wrong_scale(COMBINATIONS[2], 13, 0.01),
    ),
    SMALL | {"reaction": ("fade", "revert", "both sides")},
)
COMBINATION_LIMITS = _combinations_world(
    "combination_limits",
    move_sizes(14, 0.6, {}),
    (),
    SMALL | {"style": ("limit", "ladder"), "reaction": ("both sides", "revert")},
)


def _run_off(name, currency, outlooks, symbols, fixings, events, surprises_bp):
    """From 1 October to 7 November, with fixings each day and quotes twice on some days."""
    times_ns = daily("2025-10-01", 28, "15:00")
    quoted_ns = [times_ns[day] for day in (0, 1, 6, 12, 19, 20, 21, 22, 23, 26, 27)]
    again_ns = [time_ns + minutes * 60 * 10**9 for time_ns in quoted_ns for minutes in (1, 2)]
    times_ns = tuple(sorted([*times_ns, *again_ns]))
    quoted = [times_ns.index(time_ns) for time_ns in quoted_ns + again_ns]
    moves_bp = dict.fromkeys(quoted, 0.7)
    moves_bp |= {times_ns.index(ns(f"{day} 15:01")): bp for day, bp in surprises_bp.items()}
    market = TodaysMarket(
        (*symbols, *fixings),
        times_ns,
        move_sizes(len(times_ns), 0.0, moves_bp),
        lean=0.9,
        flaws=(
            markets.only_at(symbols, quoted),
            *map(markets.once_a_day, fixings),
            markets.until_expiry,
        ),
        outlooks=outlooks,
    )
    menu = Menu(currency, True, symbols, (0, 5), DAY, move_bp=2, events=tuple(_days(events)))
    kinds = (*OIS_DEALS, todays_deals.future_against_ois)
    if any(symbol.startswith("SR1") for symbol in symbols):
        kinds += (todays_deals.quarter_against_months,)
    if len(outlooks) > 1:
        kinds += (todays_deals.fx_swap_beside_event,)
    return World(name, market, menu, kinds, HELD | {"entries": (1, 4, 12)}, _CALM)


MONTHS = "V2025 X2025 Z2025 F2026 G2026 H2026"
DOLLAR_FUTURES = (*named("SR1", MONTHS), *named("ZQ", "V2025 X2025"), *QUARTERS[:2])
DOLLAR_FIXINGS = "USD.SOFR", "USD.EFFR"
MONTHLY_FUTURES = _run_off(
    "monthly_futures", USD, {USD: TURNS}, DOLLAR_FUTURES, DOLLAR_FIXINGS, "25-10-30", {}
)
FED_SURPRISE = _run_off(
    "fed_surprise",
    USD,
    {USD: HIKES},
    (*DOLLAR_FUTURES, *named("USD.OIS.", "1M 3M 6M")),
    DOLLAR_FIXINGS,
    "25-10-30",
    {"2025-10-29": 12.5},
)
STERLING_SURPRISE = _run_off(
    "sterling_surprise",
    GBP,
    {USD: CUTS, GBP: STERLING},
    (
        *named("SO3", "Z2025 H2026"),
        *named("GBP.OIS.", "1M 3M 6M"),
        *named("USD.OIS.", "1M 3M 6M"),
        *("6BZ2025", "GBPUSD", *named("GBPUSD.", "1M.PTS 2M.PTS 3M.PTS 6M.PTS")),
    ),
    ("USD.SOFR", "GBP.SONIA"),
    "25-10-30 25-11-06",
    {"2025-11-06": 12.5},
)
EURO_SURPRISE = _run_off(
    "euro_surprise",
    EUR,
    {USD: CUTS, EUR: EURO},
    (
        *named("ESR", "Z2025 H2026"),
        *named("EUR.OIS.", "1M 3M 6M"),
        *named("USD.OIS.", "1M 3M 6M"),
        *("6EZ2025", "EURUSD", *named("EURUSD.", "1M.PTS 2M.PTS 3M.PTS 6M.PTS")),
    ),
    ("USD.SOFR", "EUR.ESTR"),
    "25-10-30 25-11-05",
    {"2025-10-30": 12.5},
)

QUICK = (MEETINGS, SPARSE_TENORS, FX_TURN_NEARBY, LATE_COMBINATIONS)
SLOW = (
    SPARSE_HIKES,
    RATE_TURN,
    ECB_MEETINGS,
    BOE_MEETINGS,
    FX_TURNS_AND_MEETINGS,
    FX_TURN,
    LATE_LEGS,
    COMBINATION_SPIKES,
    COMBINATION_LIMITS,
    MONTHLY_FUTURES,
    FED_SURPRISE,
    STERLING_SURPRISE,
    EURO_SURPRISE,
)
