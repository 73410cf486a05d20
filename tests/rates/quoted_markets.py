"""Made-up quotes, and the real files as quotes."""

from datetime import date, timedelta

import pandas as pd

from rates.dates.calendars import SOFR
from rates.instruments import parse_symbol

TODAY = date(2019, 5, 14)


def quotes(text):
    words = text.split()
    return {parse_symbol(s): float(quote) for s, quote in zip(words[::2], words[1::2], strict=True)}


LIBOR = quotes(
    """USD.LIBOR.3M 2.52 USD.FRA.3X6 2.41 USD.FRA.6X9 2.33 USD.SWAP.1Y 2.40 USD.SWAP.2Y 2.25
    USD.SWAP.3Y 2.19 USD.SWAP.5Y 2.21 USD.SWAP.10Y 2.39 USD.SWAP.30Y 2.58"""
)
OIS = quotes(
    """USD.OIS.1W 2.39 USD.OIS.3M 2.37 USD.OIS.1Y 2.20 USD.OIS.18M 2.09 USD.OIS.2Y 2.02
    USD.OIS.5Y 1.93 USD.OIS.10Y 2.08 USD.OIS.30Y 2.24"""
)
EURIBOR = quotes(
    """EUR.EURIBOR.3M -0.31 EUR.FRA.U2019 -0.33 EUR.FRA.Z2019 -0.34 EUR.SWAP.2Y -0.31
    EUR.SWAP.5Y -0.11 EUR.SWAP.10Y 0.38"""
)
TREASURY = quotes(
    """UST.PAR.1M 2.41 UST.PAR.6M 2.43 UST.PAR.1Y 2.32 UST.PAR.2Y 2.20 UST.ZERO.5Y 2.21
    UST.PAR.10Y 2.42 UST.PAR.30Y 2.86"""
)
EURODOLLARS = quotes("EDM2019 97.49 EDU2019 97.60 EDZ2019 97.655 EDH2020 97.785 EDM2020 97.87")
SR3 = quotes("SR3H2019 97.56 SR3M2019 97.62 SR3U2019 97.74 SR3Z2019 97.85")
SOFR_FIXINGS = {
    day: 2.4 + day.day / 500
    for day in (TODAY - timedelta(days=back) for back in range(1, 500))
    if SOFR.is_open(day)
}


def real_quotes(shared, name):
    """A file's quotes by time, in order."""
    frame = pd.read_csv(shared / "data" / "market" / name)
    by_time = {}
    for time, symbol, price in frame[["time", "symbol", "price"]].to_numpy().tolist():
        by_time.setdefault(time, {})[parse_symbol(symbol)] = price
    return {pd.Timestamp(time): quoted for time, quoted in sorted(by_time.items())}
