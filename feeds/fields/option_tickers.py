"""Translates vendors' tickers of listed options: Globex, Bloomberg, Barchart and ICE."""

import math
import re
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from itertools import count

from rates.conventions.options import LISTED_OPTIONS, SeriesSpec, series_named
from rates.dates.instants import midnight_ns, utc_date
from rates.errors import UsageError
from rates.instruments import ListedOption
from rates.instruments.futures import MONTH_CODES

_SERIES = rf"(?P<series>[A-Z0-9]+?) ?(?P<month>[{MONTH_CODES}])(?P<year>[0-9]{{1,2}})"
_SIDE, _STRIKE = "(?P<side>[CP])", r"(?P<strike>[0-9]{2,3}\.[0-9]{1,6}|[0-9]{2,7})"
_FORMS = (
    re.compile(rf"{_SERIES} {_SIDE}{_STRIKE}(?:\.(?:XCME|CME|GLBX))?"),  # SR3Z6 C9606
    re.compile(rf"{_SERIES}{_SIDE} {_STRIKE}(?: COMB| PIT| ELEC)?(?: COMDTY)?"),  # SFRZ6C 96.0625
    re.compile(rf"{_SERIES}\|{_STRIKE}{_SIDE}"),  # SQZ26|9537P
)
# The future, then the option: its side, its strike and how many decimals that has, and MMDDYY.
_ICE = re.compile(
    rf"(?P<series>[A-Z0-9]+) ?FM[{MONTH_CODES}][0-9]{{4}}_OM{_SIDE}[AE]"
    r"(?P<strike>[0-9]{9})(?P<decimals>[0-9])(?P<expiry>[0-9]{6})"
)
_GRACE = timedelta(days=365)  # The next option of the same name is not listed for years yet.


@dataclass(frozen=True)
class OptionTicker:
    """Describes an option as a vendor names it. `year` may be only the year's last digit."""

    root: str
    series: SeriesSpec
    year: int
    month: int
    strike: float
    is_put: bool

    def contract(self, time_ns: int) -> tuple[str, int]:
        """Return the symbol that the ticker means at an instant, and when that meaning ends.

        The ticker means the earliest such option that is not yet over.
        """
        first = max(utc_date(time_ns).year - 2, 1980)
        for year in count(first + (self.year - first) % 10, 10):
            with suppress(UsageError):  # Not every month has a fifth Friday.
                option = self.in_year(year)
                if time_ns < (over_ns := midnight_ns(option.expiry + _GRACE)):
                    break
        return option.symbol, over_ns

    def in_year(self, year: int) -> ListedOption:
        return ListedOption.of_month(
            self.root,
            year,
            self.month,
            self.strike,
            is_put=self.is_put,
            months_ahead=self.series.months_ahead,
            week=self.series.week,
        )


def resolve_option_ticker(text: str) -> str | OptionTicker | None:
    """Return an option's symbol, an `OptionTicker` if a date is needed, or else None."""
    with suppress(UsageError, ValueError):
        if (match := _ICE.fullmatch(text)) and (named := series_named(match["series"])):
            expiry = datetime.strptime(match["expiry"], "%m%d%y").date()
            strike = int(match["strike"]) / 10 ** int(match["decimals"])
            return _expiring(*named, expiry, strike, match["side"] == "P")
        for form in _FORMS:
            if (match := form.fullmatch(text)) and (named := series_named(match["series"])):
                strike = _listed_strike(match["strike"], LISTED_OPTIONS[named[0]].strike_step)
                year, month = int(match["year"]), MONTH_CODES.index(match["month"]) + 1
                ticker = OptionTicker(*named, year, month, strike, match["side"] == "P")
                if len(match["year"]) == 2:
                    return ticker.in_year(year + (1900 if year >= 80 else 2000)).symbol
                replace(ticker, series=SeriesSpec()).in_year(2020)  # A bad strike raises here.
                return ticker
    return None


def _expiring(root: str, series: SeriesSpec, expiry: date, strike: float, is_put: bool) -> str:
    usual = OptionTicker(root, series, expiry.year, expiry.month, strike, is_put)
    return replace(usual.in_year(expiry.year), expiry=expiry).symbol


def _listed_strike(text: str, step: float) -> float:
    """Return the strike that a ticker cuts short or rounds: 9606 and 96.063 are both 96.0625.

    Raises:
        ValueError: No listed strike is written so.
    """
    whole, point, decimals = text.partition(".")
    if not point:
        digits = 3 if text.startswith("10") else 2
        whole, decimals = text[:digits], text[digits:]
    shown, unit = float(f"{whole}.{decimals}0"), 10.0 ** -len(decimals)
    above = math.ceil(shown / step - 1e-9) * step
    if above - shown < unit:
        return above
    if shown - (above - step) <= unit / 2 + 1e-9:
        return above - step
    if len(decimals) > 2:  # The strike is written in full.
        return shown
    raise ValueError(text)
