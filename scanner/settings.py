"""Everything that decides a run's result, apart from its data and its strategies' parameters."""

import json
import re
from collections.abc import Mapping
from datetime import UTC, date, datetime, timedelta
from difflib import get_close_matches
from pathlib import Path
from typing import Annotated, Any, Literal, Self, TypeVar

import pandas as pd
from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    field_serializer,
    field_validator,
    model_validator,
)

from feeds.position_row import PositionRow
from rates.conventions import BANKS, CURRENCIES, FUTURES, FX_FUTURES, INDICES, PAIRS
from rates.conventions.trading import MATCHING_RULES
from rates.curves import Interpolation
from rates.dates.durations import Duration, parse_duration
from rates.dates.instants import DAY_NS, SECOND_NS
from rates.dates.value_dates import Currency
from rates.errors import UsageError
from scanner.cost_table import PRODUCTS, SHORTHANDS, WidthRow, checked_costs, cost_rows, whole_table
from storage.scratch import scratch_folder

Model = TypeVar("Model", bound=BaseModel)
_LARGEST = 1e30  # The squares of products of such amounts are still finite.
Amount = Annotated[float, Field(ge=0, le=_LARGEST)]
Limit = Annotated[float, Field(ge=0)]
Size = Annotated[float, Field(gt=0)]
Correlation = Annotated[float, Field(ge=-1, le=1)]
Sigma = Annotated[float, Field(ge=0, le=0.25)]

_ISO_TIME = re.compile(
    r"(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d{1,9})?)?) ?(?:Z|([+-])(\d\d):?(\d\d)?)?)?"
)


def _instant_ns(text: str) -> int:
    if not _ISO_TIME.fullmatch(text) or not "1970" <= text[:4] <= "2200":
        raise ValueError("write a date or a time such as 2026-07-15 or 2026-07-15T14:30:00Z")
    return pd.Timestamp(text).value


def _checked_time(value: object) -> str | None:
    if value is None:
        return None
    _instant_ns(text := str(value).strip())
    return text


Time = Annotated[str | None, BeforeValidator(_checked_time)]


def _usual(product: str) -> float:
    return next(iter(PRODUCTS[product].widths.values()))


class Settings(BaseModel):
    """Holds a run's settings, each of which docs/reference/settings.md describes."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    # What is replayed and kept.
    start: Time = None
    end: Time = None
    watch_from: Time = None
    trade_from: Time = None
    run_to: Time = None
    # A run, whose ticks are replayed. It is not stored, since each run records the ticks it saw.
    ticks_of: int | None = Field(default=None, ge=1, exclude=True)
    record: str = "auto"

    # The scanners.
    scanners: tuple[str, ...] = ()  # A user's own, each as FILE.py:Class.
    method: Literal["market", "textbook"] = "market"
    model: str = "hull-white"
    sigma_usd: Sigma | None = None
    sigma_eur: Sigma | None = None
    sigma_gbp: Sigma | None = None
    mean_reversion: Amount | None = None
    model_parameters: dict[str, float | str] = {}
    calibration: str = "realised"
    interpolation: Interpolation = "smooth"
    meetings: dict[str, tuple[str, ...]] = {}  # By bank: a date, or an unscheduled one's time.
    turns: dict[str, float] = {}  # By index or pair and a date, as in USD.SOFR.2026-12-31.
    eur_swap_index: Literal["3M"] | None = None
    max_age: Duration = timedelta(minutes=5)
    max_lag: Duration = Field(default=timedelta(seconds=30), le=timedelta(days=1))
    separate_feeds: str = ""  # Patterns of contracts that do not come on their exchange's feed.
    snapshots: Literal["auto", "all", "none"] = "auto"
    basis_bp: float | None = None
    basis_half_life: Duration = Field(default=timedelta(days=10), gt=timedelta(0))
    min_edge_bp: Amount = 0.25  # Half a price step, by which rounding alone moves a gap.
    min_z: Amount = 3.0
    fx_futures_adjustment: bool = False
    fx_sigma: Amount = 0.08
    usd_eur_correlation: Correlation = 0.5
    fx_usd_correlation: Correlation = 0.0

    # Fees, a contract a side, in the contract's currency.
    fee_ed: Amount = FUTURES["ED"].fee
    fee_sr3: Amount = FUTURES["SR3"].fee
    fee_er: Amount = FUTURES["ER"].fee
    fee_sr1: Amount = FUTURES["SR1"].fee
    fee_zq: Amount = FUTURES["ZQ"].fee
    fee_esr: Amount = FUTURES["ESR"].fee
    fee_er3: Amount = FUTURES["ER3"].fee
    fee_so3: Amount = FUTURES["SO3"].fee
    fee_6e: Amount = FX_FUTURES["6E"].fee
    fee_6b: Amount = FX_FUTURES["6B"].fee
    fee_otc_per_million: Amount = 0.0

    # Full bid-ask widths, assumed where the data has none. Once checked, this is the whole table.
    costs: dict[str, float] = {}
    # Each of these, if given, sets whole rows of the table. Each reads back its shortest tenor.
    spread_futures_bp: Amount = _usual("futures")
    spread_6e_ticks: Amount = _usual("fx_futures")
    spread_spot_pips: Amount = _usual("fx_spot")
    spread_points_pips_per_year: Amount = _usual("fx_points")
    spread_fra_bp: Amount = _usual("fra")
    spread_swap_bp: Amount = _usual("swap")
    spread_arrears_bp: Amount = _usual("arrears")
    spread_cap_vol_bp: Amount = _usual("cap")
    spread_treasury_bp: Amount = _usual("treasury")
    cost_multiplier: Amount = 1.0  # Scales the fees and the assumed spreads.

    # Model risk: a share of the volatility, for each deviation from the money.
    smile_reserve: Amount = 0.1

    # What can be dealt at a quote that shows no size. Each further such amount costs a spread more.
    default_contracts: Size = 1000.0
    default_dv01: Size = 50_000.0  # Of FRAs, swaps, bonds and forward points.
    default_millions: Size = 100.0  # Of spot, caps and in-arrears swaps.

    # Orders and books.
    positions: tuple[PositionRow, ...] = ()  # A run keeps the rows, since a book's file changes.
    currency: Currency = Currency.USD
    latency: Duration = timedelta(milliseconds=50)
    fill_at: Literal["next-close", "same-close"] = "next-close"
    stress_latency: bool = False
    order_timeout: Duration = timedelta(days=5)
    depth_share: float = Field(default=1.0, gt=0)
    shared_book: bool = True
    partial_fills: Literal["scale", "legs", "none"] = "scale"
    matching: str = "exchange"
    compare_fill_rules: bool = True
    mark_every: Duration = Field(default=timedelta(hours=1), ge=timedelta(seconds=1))
    arrears_dealer_share: float = 0.0
    funding_spread_bp: Amount = 0.0
    margin_rate_future: Amount = 800.0
    margin_6e: Amount = 2800.0
    capital: Limit | None = None
    max_order: Size = 100_000.0  # Contracts of one leg.
    max_contracts: Limit | None = None
    max_dv01: Limit | None = None
    max_loss: Limit | None = None

    @field_validator("scanners", mode="before")
    @classmethod
    def _listed(cls, value: object) -> object:
        """Accept a single scanner, or a list of scanners written as JSON on the command line."""
        if isinstance(value, str):
            value = json.loads(value) if value.startswith("[") else [value]
        if not (isinstance(value, list | tuple) and all(isinstance(each, str) for each in value)):
            raise ValueError("write path.py:Class, or a list of them")
        return value

    @field_validator("positions", mode="before")
    @classmethod
    def _read_positions(cls, value: object) -> object:
        """Accept positions as a file, as a frame, or as the rows that a run stored."""
        if isinstance(value, str) and value.startswith(("[{", "[]")):
            return json.loads(value)
        if isinstance(value, str | Path | pd.DataFrame):
            from feeds.position_file import whole_book  # The readers are slow to import.

            with scratch_folder() as scratch:
                return whole_book(value, scratch)
        return value

    @field_serializer("positions")
    def _filled_cells(self, rows: tuple[PositionRow, ...]) -> list[dict[str, Any]]:
        return [{k: v for k, v in vars(row).items() if v not in (None, "")} for row in rows]

    @field_validator("meetings", mode="before")
    @classmethod
    def _check_meetings(cls, value: object) -> object:
        if not isinstance(value, Mapping):
            raise ValueError("name the bank, as in meetings.FOMC=2028-03-15,2028-04-26")
        checked = {}
        for bank, given in value.items():
            if bank.upper() not in BANKS:
                raise ValueError(f"the banks are {', '.join(BANKS)}")
            if isinstance(given, str):
                given = json.loads(given) if given.startswith("[") else given.split(",")
            times = given if isinstance(given, list | tuple) else [given]
            checked[bank.upper()] = sorted(filter(None, map(_checked_time, times)))
        return checked

    @field_validator("turns", mode="before")
    @classmethod
    def _check_turns(cls, value: object) -> object:
        shape = "name an index or a pair and a month's end, as in turns.USD.SOFR.2026-12-31=15"
        if not isinstance(value, Mapping):
            raise ValueError(shape)
        for key in value:
            name, _, day = key.upper().rpartition(".")
            if name not in INDICES | PAIRS or not re.fullmatch(r"\d{4}-\d\d-(2[4-9]|3[01])", day):
                raise ValueError(shape)
            date.fromisoformat(day)
        return {key.upper(): size for key, size in value.items()}

    @field_validator("costs", mode="before")
    @classmethod
    def _check_costs(cls, value: object) -> object:
        return checked_costs(value)

    @field_validator("matching")
    @classmethod
    def _check_matching(cls, value: str) -> str:
        if value not in (known := ("exchange", "through", *MATCHING_RULES)):
            raise ValueError(f"choose {', '.join(known)}")
        return value

    @field_validator("record")
    @classmethod
    def _check_record(cls, value: str) -> str:
        if value not in ("auto", "all", "none"):
            try:
                valid = bool(parse_duration(value))
            except ValueError:
                valid = False
            if not valid:
                raise ValueError("write auto, all, none or an interval such as 1m")
        return value

    @model_validator(mode="after")
    def _check_span(self) -> Self:
        if self.from_ns is not None and self.to_ns is not None and self.from_ns >= self.to_ns:
            raise ValueError(f"--from {self.start} is after --to {self.end}")
        return self

    @model_validator(mode="after")
    def _fill_costs(self) -> Self:
        """Complete the table, so that a stored run keeps its widths whatever the defaults."""
        given = {key: getattr(self, key) for key in self.model_fields_set}
        # Written past the frozen model, and without counting as given.
        vars(self)["costs"] = whole_table(self.costs, given)
        for setting, product in SHORTHANDS.items():
            vars(self)[setting] = self.cost_row(product).widths[0]
        return self

    def cost_row(self, product: str) -> WidthRow:
        """Return a product's full widths, before `cost_multiplier`."""
        return cost_rows(tuple(self.costs.items()))[product]

    @property
    def from_ns(self) -> int | None:
        return None if self.start is None else _instant_ns(self.start)

    @property
    def to_ns(self) -> int | None:
        """Return the time just past `end`. An `end` that is a date includes its whole day."""
        if self.end is None:
            return None
        return _instant_ns(self.end) + (1 if ":" in self.end else DAY_NS)

    @property
    def watch_from_ns(self) -> int | None:
        return None if self.watch_from is None else _instant_ns(self.watch_from)

    @property
    def trade_from_ns(self) -> int | None:
        return None if self.trade_from is None else _instant_ns(self.trade_from)

    @property
    def run_to_ns(self) -> int | None:
        return None if self.run_to is None else _instant_ns(self.run_to)

    def meetings_of(self, bank: str) -> list[date | datetime]:
        """Return the decisions that the user has added: a date, or the time of a surprise."""
        return [
            datetime.fromtimestamp(_instant_ns(text) // SECOND_NS, UTC)
            if ":" in text
            else date.fromisoformat(text)
            for text in self.meetings.get(bank, ())
        ]

    def turns_of(self, name: str) -> dict[date, float]:
        """Return the turns that the user has given: in bp for an index, and in pips for a pair."""
        named = ((*key.rpartition(".")[::2], size) for key, size in sorted(self.turns.items()))
        return {date.fromisoformat(day): size for owner, day, size in named if owner == name}

    def parameters_of(self, currency: Currency) -> dict[str, float | str]:
        """Return a currency's model parameters: the bare ones, and its own as `usd.sigma_2`."""
        prefix, prefixes = f"{currency.lower()}.", tuple(f"{code.lower()}." for code in CURRENCIES)
        given = {
            key.removeprefix(prefix): value
            for key, value in sorted(self.model_parameters.items(), key=lambda item: "." in item[0])
            if key.startswith(prefix) or not key.startswith(prefixes)
        }
        sigma = getattr(self, f"sigma_{currency.lower()}", None)
        named = {"sigma": sigma, "mean_reversion": self.mean_reversion}
        return given | {key: value for key, value in named.items() if value is not None}


def validated(kind: type[Model], values: Mapping[str, Any]) -> Model:
    """Build settings or parameters, with an error that names the key at fault."""
    try:
        return kind.model_validate(values)
    except RecursionError:
        raise UsageError("A value is nested too deeply to read.") from None
    except ValidationError as failure:
        error = failure.errors()[0]
        reason = error["msg"].removeprefix("Value error, ")
        if not error["loc"] or (kind is Settings and error["loc"] == ("costs",)):
            raise UsageError(f"{reason}.") from None
        key = ".".join(part for part in error["loc"][:2] if isinstance(part, str))
        key = key if key.startswith("turns.") else str(error["loc"][0])
        if error["type"] == "extra_forbidden":
            raise unknown_key(key, list(kind.model_fields)) from None
        if error["type"] == "missing":
            raise UsageError(f"{key} has no default. Give it with --set {key}=VALUE.") from None
        hint = " It is a decimal: 0.01 is 100 bp a year." if key.startswith("sigma") else ""
        reason = reason[0].lower() + reason[1:]
        raise UsageError(f"{key} cannot be {error['input']!r}: {reason}.{hint}") from None


def unknown_key(key: str, known: list[str]) -> UsageError:
    close = get_close_matches(key, known, n=1)
    remedy = f"Did you mean {close[0]}?" if close else "docs/reference/settings.md lists them."
    return UsageError(f"There is no setting or parameter {key!r}. {remedy}")
