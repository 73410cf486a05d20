"""What can be chosen about a simulated market."""

import math
from datetime import date
from typing import Any, Literal, NamedTuple, Self, get_args

from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

World = Literal["fair", "naive", "dislocated"]
Era = Literal["libor", "sofr"]
Scanner = Literal["parity", "basis", "strip", "option-parity", "option-fly"]
_EitherEraMarket = Literal[
    "usd_futures",
    "eur_futures",
    "fx_points",
    "fx_futures",
    "fras",
    "swaps",
    "arrears",
    "caps",
    "treasuries",
    "fixings",
]
_SterlingMarket = Literal["sonia_futures", "gbp_points", "gbp_fx_futures", "gbp_ois"]
_SofrEraMarket = Literal[
    "sofr_months", "fed_funds", "combinations", "estr_futures", "eur_ois", _SterlingMarket
]
_OptionMarket = Literal["usd_options", "eur_options"]  # Quoted only when asked for.
Market = Literal[_EitherEraMarket, _SofrEraMarket, _OptionMarket]

EURO_STERLING_FX_CORRELATION = 0.7

# The settings that give the SOFR era one smooth curve for each currency, as the LIBOR era has.
SMOOTH = dict.fromkeys(
    ("meeting_step", "sofr_turn", "fx_turn", "sofr_effr_spread", "euribor_estr_spread"), 0.0
)
# The same, with only the markets that both eras have.
PLAIN = SMOOTH | {
    "markets": tuple(name for name in get_args(_EitherEraMarket) if name != "arrears")
}


class GapKind(NamedTuple):
    """Says where a gap is planted, and which markets a scanner needs in order to see the gap."""

    scanner: Scanner
    market: Market
    needs: tuple[Market, ...]
    needs_one_of: tuple[Market, ...] = ()


_GAP_KINDS = (
    GapKind("parity", "eur_futures", ("usd_futures",), ("fx_points", "fx_futures")),
    GapKind("parity", "estr_futures", ("usd_futures",), ("fx_points", "fx_futures")),
    GapKind("parity", "sonia_futures", ("usd_futures",), ("gbp_points", "gbp_fx_futures")),
    GapKind("basis", "usd_futures", ("fras",)),
    GapKind("strip", "combinations", ("usd_futures",)),
    GapKind("strip", "usd_futures", ("sofr_months",)),
    GapKind("strip", "sofr_months", ("fed_funds",)),
    GapKind("option-parity", "usd_options", ("usd_futures",)),
    GapKind("option-parity", "eur_options", ("eur_futures",)),
    GapKind("option-fly", "usd_options", ()),
    GapKind("option-fly", "eur_options", ()),
)


class EraDefaults(NamedTuple):
    start: date
    usd_rate: float
    eur_rate: float
    eurusd: float
    meeting_step: float = 0.0
    sofr_turn: float = 0.0
    fx_turn: float = 0.0
    sofr_effr_spread: float = 0.0
    euribor_estr_spread: float = 0.0


ERA_DEFAULTS: dict[Era, EraDefaults] = {
    "libor": EraDefaults(date(2007, 1, 8), usd_rate=0.052, eur_rate=0.037, eurusd=1.30),
    "sofr": EraDefaults(
        date(2025, 1, 6),
        usd_rate=0.042,
        eur_rate=0.026,
        eurusd=1.04,
        meeting_step=-0.0025,
        sofr_turn=0.001,
        fx_turn=0.02,
        sofr_effr_spread=0.0003,
        euribor_estr_spread=0.001,
    ),
}
_ABSENT: dict[Era, tuple[Market, ...]] = {"libor": get_args(_SofrEraMarket), "sofr": ("arrears",)}


class SimulationSettings(BaseModel):
    """Holds the settings of a simulated market.

    Rates and volatilities are decimals a year. A setting left at None follows the era.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    world: World = "fair"
    era: Era = "sofr"
    days: int = Field(default=5, ge=1, le=5000)
    ticks: int = Field(default=200_000, ge=1, le=10_000_000_000)
    seed: int = Field(default=0, ge=0)
    start: date | None = Field(default=None, ge=date(1999, 1, 4), le=date(2060, 1, 1))

    markets: tuple[Market, ...] | None = None
    quarterlies: int = Field(default=8, ge=2, le=40)
    monthlies: int = Field(default=7, ge=7, le=60)
    options: bool = False
    strikes: int = Field(default=9, ge=3, le=81)
    daily: bool = False
    frictionless: bool = False
    trades: bool = False
    uninformed_trades: float = Field(default=0.3, ge=0, le=1)
    gaps_per_day: int | None = Field(default=None, ge=1, le=8)

    sigma_usd: float = Field(default=0.01, ge=1e-6, le=0.05)
    sigma_eur: float = Field(default=0.008, ge=1e-6, le=0.05)
    mean_reversion: float = Field(default=0.03, ge=0, le=2)
    realised_ratio: float = Field(default=1.0, ge=0, le=5)
    second_sigma: float = Field(default=0.0, ge=0, le=0.05)
    second_mean_reversion: float = Field(default=0.5, ge=0, le=2)
    second_correlation: float = Field(default=-0.5, ge=-1, le=1)
    sigma_fx: float = Field(default=0.08, ge=0, le=0.5)
    usd_eur_correlation: float = Field(default=0.5, gt=-1, lt=1)
    usd_fx_correlation: float = Field(default=0.0, gt=-1, lt=1)
    eur_fx_correlation: float = Field(default=0.2, gt=-1, lt=1)
    usd_rate: float | None = Field(default=None, ge=-0.05, le=0.25)
    eur_rate: float | None = Field(default=None, ge=-0.05, le=0.25)
    eurusd: float | None = Field(default=None, ge=0.5, le=2)

    sigma_gbp: float = Field(default=0.009, ge=1e-6, le=0.05)
    usd_gbp_correlation: float = Field(default=0.5, gt=-1, lt=1)
    gbp_fx_correlation: float = Field(default=0.2, gt=-1, lt=1)
    gbp_rate: float = Field(default=0.047, ge=-0.05, le=0.25)
    gbpusd: float = Field(default=1.25, ge=0.9, le=2.5)

    meeting_step: float | None = Field(default=None, ge=-0.01, le=0.01)
    sofr_turn: float | None = Field(default=None, ge=-0.05, le=0.05)
    fx_turn: float | None = Field(default=None, ge=-0.25, le=0.25)
    sofr_effr_spread: float | None = Field(default=None, ge=-0.01, le=0.01)
    euribor_estr_spread: float | None = Field(default=None, ge=-0.02, le=0.02)

    @property
    def quoted(self) -> tuple[Market, ...]:
        """Return the chosen markets, or by default all of the era's markets except options.

        The setting `options` adds the dollar's listed options.
        """
        chosen = set(get_args(Market)) - {*_ABSENT[self.era], *get_args(_OptionMarket)}
        chosen = chosen if self.markets is None else set(self.markets)
        chosen |= {"usd_options"} if self.options else set()
        return tuple(market for market in get_args(Market) if market in chosen)

    @property
    def has_options(self) -> bool:
        return not set(self.quoted).isdisjoint(get_args(_OptionMarket))

    @property
    def has_sofr_era_markets(self) -> bool:
        return not set(self.quoted).isdisjoint(get_args(_SofrEraMarket))

    @property
    def has_sterling(self) -> bool:
        return not set(self.quoted).isdisjoint(get_args(_SterlingMarket))

    @property
    def sterling_fx_loadings(self) -> tuple[float, float, float]:
        """Return GBP/USD's loadings on EUR/USD, on sterling rates' own shock, and on its own.

        The last loading is 0 if the correlations leave GBP/USD no room for a shock of its own.
        """
        shared, rho = EURO_STERLING_FX_CORRELATION, self.usd_gbp_correlation
        through_dollar = shared * rho * self.usd_fx_correlation
        rates = (self.gbp_fx_correlation - through_dollar) / math.sqrt(1 - rho**2)
        return shared, rates, math.sqrt(max(1 - shared**2 - rates**2, 0))

    @property
    def gap_kinds(self) -> tuple[GapKind, ...]:
        """Return the kinds of gap that can be planted, because every leg is quoted."""
        quoted = set(self.quoted)
        return tuple(
            kind
            for kind in _GAP_KINDS
            if {kind.market, *kind.needs} <= quoted
            and (not kind.needs_one_of or quoted.intersection(kind.needs_one_of))
        )

    @property
    def dislocated_scanners(self) -> tuple[Scanner, ...]:
        """Return the scanners for which a gap can be planted."""
        return tuple(dict.fromkeys(kind.scanner for kind in self.gap_kinds))

    @property
    def planted_per_day(self) -> int:
        return self.gaps_per_day or (4 if self.world == "dislocated" else 0)

    def or_era(self, name: str) -> Any:
        """Return a setting, or the era's default if the setting is None."""
        value = getattr(self, name)
        return getattr(ERA_DEFAULTS[self.era], name) if value is None else value

    def resolved(self) -> Self:
        """Return a copy with the era's defaults filled in for the start, rates and markets."""
        filled = {name: self.or_era(name) for name in EraDefaults._fields}
        return self.model_copy(update=filled | {"markets": self.quoted})

    @field_validator("markets", mode="before")
    @classmethod
    def _split_commas(cls, value: Any) -> Any:
        return [name.strip() for name in value.split(",")] if isinstance(value, str) else value

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        if not set(self.quoted) - {"fixings"}:
            raise ValueError("markets must name at least one market besides fixings")
        if "arrears" in self.quoted and self.era != "libor":
            raise ValueError("the arrears market needs LIBOR; choose the libor era")
        if absent := [name for name in self.quoted if name in _ABSENT[self.era]]:
            raise ValueError(f"the {absent[0]} market is not of the LIBOR era; choose the sofr era")
        if self.world == "fair" and self.gaps_per_day:
            raise ValueError("the fair world has no gaps; choose dislocated or naive")
        if self.trades and (self.daily or self.frictionless):
            raise ValueError("trades need an intraday book with sizes; drop daily and frictionless")
        if self.planted_per_day and self.daily:
            raise ValueError("gaps last under an hour, so the dislocated world cannot be daily")
        if self.planted_per_day and not self.dislocated_scanners:
            raise ValueError(
                "the dislocated world needs markets that a scanner compares, such as usd_futures "
                "with fras, with combinations, or with eur_futures and fx_points"
            )
        a, b, c = self.usd_eur_correlation, self.usd_fx_correlation, self.eur_fx_correlation
        if 1 + 2 * a * b * c - a * a - b * b - c * c < 1e-9:
            raise ValueError(
                "usd_eur_correlation, usd_fx_correlation and eur_fx_correlation cannot all hold "
                "at once; move one towards 0"
            )
        if self.has_sterling and not self.sterling_fx_loadings[-1]:
            raise ValueError(
                "usd_gbp_correlation, usd_fx_correlation and gbp_fx_correlation cannot all hold "
                "at once; move one towards 0"
            )
        return self
