"""A vendor format of your own.

stirscan ingest examples/broker_rates.csv --format examples/broker_rates.py:BrokerRates
"""

from zoneinfo import ZoneInfo

from feeds.fields.numbers import Floats
from feeds.reading.layout import ColumnSeries, Layout
from feeds.reading.options import ReadOptions
from feeds.tables.table import InputTable


class BrokerRates:
    """Reads a broker's sheet that quotes futures as rates in percent, at London times."""

    def layout(self, table: InputTable, options: ReadOptions) -> Layout:
        series = ColumnSeries(
            time=(table.need("Day"), table.need("London")),
            ticker=table.need("Contract"),
            # Receiving a rate is buying the future, so the higher rate is the bid.
            values={"bid": table.need("Receive"), "ask": table.need("Pay")},
        )
        return Layout([series], zone=ZoneInfo("Europe/London"), dates="day-first", convert=prices)


def prices(rates: dict[str, Floats]) -> dict[str, Floats]:
    return {side: (100 - rate).round(6) for side, rate in rates.items()}
