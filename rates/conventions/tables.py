"""The rows that stirscan knows without being told."""

from datetime import date, time
from typing import Generic, NoReturn, TypeVar

from rates.conventions import meeting_dates
from rates.conventions.specs import (
    BankSpec,
    CalendarSpec,
    CurrencySpec,
    ExchangeSpec,
    FutureSpec,
    FxFutureSpec,
    IndexSpec,
    PairSpec,
)
from rates.errors import UsageError

Spec = TypeVar("Spec")

VEHICLE_CURRENCY = "USD"  # Cash is converted through this currency.
# What an FX instrument or deal is of, when it does not say.
DEFAULT_PAIR, DEFAULT_FX_FUTURE = "EURUSD", "6E"


class ConventionTable(dict[str, Spec], Generic[Spec]):
    """Holds rows by name. An unknown name raises an error that says how to add the row."""

    def __init__(self, name: str, rows: dict[str, Spec]) -> None:
        super().__init__(rows)
        self.name, self.built_in = name, frozenset(rows)

    def __missing__(self, key: str) -> NoReturn:
        raise UsageError(
            f"{key!r} is not among the {self.name.replace('_', ' ')}, which are "
            f"{', '.join(self)}. Add [{self.name}.{key}] to the config file."
        )


CALENDARS = ConventionTable[CalendarSpec]("calendars", {})

CURRENCIES = ConventionTable(
    "currencies",
    {
        "USD": CurrencySpec(day_count="ACT/360", per_dollar=1),
        "EUR": CurrencySpec(day_count="ACT/360", per_dollar=1),
        "GBP": CurrencySpec(day_count="ACT/365", per_dollar=1),
    },
)

BANKS = ConventionTable(
    "banks",
    {
        "FOMC": BankSpec(
            effective_days=1, decisions=meeting_dates.FOMC, changes=meeting_dates.FOMC_CHANGES
        ),
        # The ECB's rates change with its next reserve period, which starts on a Wednesday.
        "ECB": BankSpec(
            effective_days=1,
            effective_weekday=2,
            decisions=meeting_dates.ECB,
            effective_dates=meeting_dates.ECB_PERIOD_STARTS,
        ),
        "BOE": BankSpec(
            effective_days=0,
            decisions=meeting_dates.BANK_OF_ENGLAND,
            changes=meeting_dates.BANK_OF_ENGLAND_CHANGES,
        ),
    },
)

INDICES = ConventionTable(
    "indices",
    {
        "USD.LIBOR": IndexSpec(
            kind="term",
            calendar="London",
            payment_calendar="London+Fed",
            published=time(11, 55),
            earliest=time(9),
            zone="Europe/London",
            spot_days=2,
            swap_fixed_months=6,
            swap_day_count="30/360",
            label="USD LIBOR",
            last_fixing=date(2023, 6, 30),
        ),
        "USD.SOFR": IndexSpec(
            kind="overnight",
            calendar="SOFR",
            first_fixing=date(2018, 4, 2),
            swap_payment_days=2,
            published=time(8),
            zone="America/New_York",
            spot_days=2,
            swap_fixed_months=12,
            swap_day_count="ACT/360",
            bank="FOMC",
        ),
        "USD.EFFR": IndexSpec(
            kind="overnight",
            secondary=True,
            swap_payment_days=2,
            calendar="Fed",
            published=time(9),
            zone="America/New_York",
            spot_days=2,
            swap_fixed_months=12,
            swap_day_count="ACT/360",
            bank="FOMC",
        ),
        "EUR.EURIBOR": IndexSpec(
            kind="term",
            calendar="TARGET",
            published=time(11),
            earliest=time(10),
            zone="Europe/Brussels",
            spot_days=2,
            swap_fixed_months=12,
            swap_day_count="30/360",
            label="Euribor",
        ),
        "EUR.ESTR": IndexSpec(
            kind="overnight",
            calendar="TARGET",
            published=time(8),
            zone="Europe/Brussels",
            spot_days=2,
            swap_fixed_months=12,
            swap_day_count="ACT/360",
            label="€STR",
            first_fixing=date(2019, 10, 1),
            swap_payment_days=1,
            bank="ECB",
        ),
        "GBP.SONIA": IndexSpec(
            kind="overnight",
            calendar="London",
            published=time(9),
            zone="Europe/London",
            spot_days=0,
            swap_fixed_months=12,
            swap_day_count="ACT/365",
            bank="BOE",
        ),
    },
)

EXCHANGES = ConventionTable(
    "exchanges",
    {
        "ICE": ExchangeSpec(settles=time(16, 15), zone="Europe/London"),
        "CME": ExchangeSpec(settles=time(14), zone="America/Chicago"),
        "CME_LONDON": ExchangeSpec(settles=time(16), zone="Europe/London", part_of="CME"),
    },
)

FUTURES = ConventionTable(
    "futures",
    {
        "ED": FutureSpec(
            label="Eurodollar",
            index="USD.LIBOR",
            accrual="simple",
            point_value=2500.0,
            tick=0.005,
            near_tick=0.0025,
            last_trade=time(11),
            zone="Europe/London",
            rounding=0.0001,
            ties="up",
            exchange="CME",
            matching="allocation",
            session="globex",
            fee=2.11,
            vendor_roots=("GE",),
            first_listed=date(1981, 12, 9),
            reuses_tickers=True,
            converts_to="SR3",
        ),
        "SR3": FutureSpec(
            index="USD.SOFR",
            accrual="compounded",
            point_value=2500.0,
            tick=0.005,
            near_tick=0.0025,
            near_months=4,
            last_trade=time(16),
            zone="America/Chicago",
            rounding=0.0001,
            ties="up",
            exchange="CME",
            matching="allocation",
            session="globex",
            fee=2.10,
            vendor_roots=("SFR", "SRA", "SQ", "SOFR3"),
            reuses_tickers=True,
            first_listed=date(2018, 5, 7),
        ),
        "ER": FutureSpec(
            label="Euribor",
            index="EUR.EURIBOR",
            accrual="simple",
            point_value=2500.0,
            tick=0.005,
            last_trade=time(10),
            zone="Europe/London",
            rounding=0.001,
            ties="down",
            exchange="ICE",
            matching="time_pro_rata",
            session="euribor",
            fee=2.00,
            vendor_roots=("FEI", "IM", "I"),
            first_listed=date(1998, 12, 8),
            listed_years=10,  # ICE lists six years, and CME's own Euribor future had ten.
        ),
        "SR1": FutureSpec(
            index="USD.SOFR",
            period="month",
            accrual="averaged",
            point_value=4167.0,
            tick=0.005,
            near_tick=0.0025,
            last_trade=time(16),
            zone="America/Chicago",
            rounding=0.001,
            ties="up",
            exchange="CME",
            matching="allocation",
            session="globex",
            fee=2.10,
            vendor_roots=("SER", "S1R", "SL", "SOFR1"),
            first_listed=date(2018, 5, 7),
            listed_years=3,
        ),
        "ZQ": FutureSpec(
            label="Fed funds",
            index="USD.EFFR",
            period="month",
            accrual="averaged",
            point_value=4167.0,
            tick=0.005,
            near_tick=0.0025,
            last_trade=time(16),
            zone="America/Chicago",
            rounding=0.001,
            ties="up",
            exchange="CME",
            matching="split",
            session="globex",
            fee=2.10,
            vendor_roots=("FF",),
            near_from="first_week",
            trading_calendar="US-exchanges",
            first_listed=date(1988, 10, 3),
            listed_years=6,
        ),
        "ESR": FutureSpec(
            label="€STR",
            index="EUR.ESTR",
            accrual="compounded",
            point_value=2500.0,
            tick=0.005,
            near_tick=0.0025,
            near_months=4,
            final_tick=0.00125,
            last_trade=time(16),
            zone="America/Chicago",
            rounding=0.0001,
            ties="up",
            exchange="CME_LONDON",
            matching="split",
            session="globex",
            fee=2.10,
            vendor_roots=("KTR", "SRE"),
            first_listed=date(2022, 10, 31),
        ),
        "ER3": FutureSpec(
            label="ICE €STR",
            index="EUR.ESTR",
            accrual="compounded",
            point_value=2500.0,
            tick=0.0025,
            last_trade=time(18),
            zone="Europe/Brussels",
            rounding=0.00001,
            ties="down",
            exchange="ICE",
            matching="time_pro_rata",
            session="euribor",
            fee=2.00,
            vendor_roots=("TKY",),
            listed_years=7,
            first_listed=date(2022, 10, 31),  # It came after ESR, on a day that we do not have.
        ),
        "SO3": FutureSpec(
            label="SONIA",
            index="GBP.SONIA",
            accrual="compounded",
            point_value=2500.0,
            tick=0.005,
            near_tick=0.0025,
            near_from="period_start",
            last_trade=time(18),
            zone="Europe/London",
            rounding=0.0001,
            ties="down",
            exchange="ICE",
            matching="time_pro_rata",
            session="sonia",
            fee=2.00,
            vendor_roots=("SFI", "SON3", "SON", "J8"),
            listed_years=7,
            first_listed=date(2018, 6, 1),
        ),
    },
)

PAIRS = ConventionTable(
    "pairs",
    {
        # A US holiday on T+1 does not delay spot; a TARGET holiday does.
        "EURUSD": PairSpec(
            pip=1e-4,
            lowest=0.5,
            highest=2.5,
            spot_days=2,
            spot_calendar="TARGET",
            calendar="TARGET+Fed",
        ),
        "GBPUSD": PairSpec(
            pip=1e-4,
            lowest=0.7,
            highest=3.0,
            spot_days=2,
            spot_calendar="London",
            calendar="London+Fed",
        ),
    },
)

FX_FUTURES = ConventionTable(
    "fx_futures",
    {
        "6E": FxFutureSpec(
            pair="EURUSD",
            point_value=125_000.0,
            tick=0.00005,
            earlier_tick=0.0001,
            tick_since=date(2016, 1, 1),
            calendar="Fed",
            last_trade_days=2,
            last_trade=time(9, 16),
            zone="America/Chicago",
            exchange="CME",
            matching="fifo",
            session="globex",
            fee=2.47,
            vendor_roots=("EC", "URO", "1URO", "E6"),
        ),
        "6B": FxFutureSpec(
            pair="GBPUSD",
            point_value=62_500.0,
            tick=0.0001,
            calendar="Fed",
            last_trade_days=2,
            last_trade=time(9, 16),
            zone="America/Chicago",
            exchange="CME",
            matching="fifo",
            session="globex",
            fee=2.47,
            vendor_roots=("BP", "B6"),
            bloomberg_scale=100.0,
        ),
    },
)


def find_index(currency: str, *, overnight: bool) -> str | None:
    """Return the symbol of a currency's term index or main overnight index, or None."""
    for symbol, index in INDICES.items():
        is_main = symbol[:3] == currency and not index.secondary
        if is_main and (index.kind == "overnight") == overnight:
            return symbol
    return None


def index_spec(currency: str, *, overnight: bool) -> tuple[str, IndexSpec]:
    """Return the symbol and the conventions of a currency's overnight or term index.

    Raises:
        UsageError: The currency has no such index.
    """
    if symbol := find_index(currency, overnight=overnight):
        return symbol, INDICES[symbol]
    kind = "overnight" if overnight else "term"
    raise UsageError(f"{currency} has no {kind} index. Add one to [indices] in the config file.")


def future_on(currency: str, *, overnight: bool) -> str | None:
    """Return the root of the quarterly future on a currency's overnight or term index, if any."""
    wanted = find_index(currency, overnight=overnight), "quarter"
    return next(
        (root for root, spec in FUTURES.items() if (spec.index, spec.period) == wanted), None
    )


def conversion_pairs(currency: str) -> list[str]:
    """Return the pairs that price a currency against the vehicle currency."""
    names = VEHICLE_CURRENCY + currency, currency + VEHICLE_CURRENCY
    return [pair for pair in names if pair in PAIRS]


def pip_scale(pair: str) -> float:
    """Return a pair's rough price in pips, as a multiple of EUR/USD's and at least 1.

    The pair's moves and bid-ask widths are scaled by this multiple.
    """
    price = CURRENCIES[pair[3:]].per_dollar / CURRENCIES[pair[:3]].per_dollar
    return max(price * PAIRS[DEFAULT_PAIR].pip / PAIRS[pair].pip, 1.0)


def row_count() -> int:
    """Return how many rows there are. Rows are only added, so this tells when a cache is old."""
    return len(CURRENCIES) + len(INDICES) + len(FUTURES) + len(PAIRS) + len(FX_FUTURES)
