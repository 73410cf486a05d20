"""Which convexity model comes closest to the market, on stored futures and swaps."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import TypeVar

from rates.errors import DataError
from rates.instruments import ListedOption, RateFuture
from rates.models.registry import Parameters
from scanner.api.calibrate import last_quote_times
from scanner.api.hourly_quotes import hourly_quotes
from scanner.configuration import span_ns
from scanner.model_study.closes import DayClose, day_closes
from scanner.model_study.forecasts import Forecast, contenders, forecast, with_own_options
from scanner.model_study.marks import marks
from scanner.model_study.packs import (
    ObservedPacks,
    curve_name,
    is_forward_quote,
    observe_packs,
    sample_future,
)
from scanner.model_study.result import StudyResult, skipped_reasons, study_result
from scanner.model_study.volatilities import with_volatilities
from scanner.reports.formats.files import check_output, write_report
from scanner.reports.model_study import study_report
from storage.database import Connection, open_database
from storage.ticks.replay import tick_span

Item = TypeVar("Item")
Tell = Callable[[str, float], None]

_DEFAULT_CALIBRATION = "realised"
_DAYS_A_STEP = 20


def study(
    root: str,
    *,
    models: str | Sequence[str] = (),
    calibration: str | Sequence[str] = (),
    parameters: Parameters | None = None,
    start: str | datetime | None = None,
    end: str | datetime | None = None,
    output: str | Path | None = None,
    progress: Callable[[str, float], None] | None = None,
    db: str | Path = "stirscan.duckdb",
) -> StudyResult:
    """Rank the convexity models by how well they match each day's observed pack adjustments.

    A model's figure for a day uses that day's futures prices, and parameters that were fitted to
    earlier days alone.

    Args:
        root: The root of a quarterly future, such as "ED" or "SR3". Swaps or OIS on the future's
            index must be stored too.
        models: Built-in names, or FILE.py:Class for your own. The default is every built-in model.
        calibration: One or more of the methods of `calibrate`. The default is "realised". For the
            model "smile", the default is "options" if listed options are stored.
        parameters: Parameters to hold fixed in each model that has them, such as {"mean_reversion":
            0.03}.
        start: Show no day before this UTC time or date. The models still learn from earlier days.
        end: Use no tick after this UTC time or date.
        output: A .csv file for the daily figures, or a .html or .xlsx file for the report.
        progress: A function that is called now and then with the stage's name and the share of all
            the work that is done.
        db: The database file.

    Returns:
        The daily figures and the rankings, as DataFrames. Adjustments are in basis points, and a
        sigma of 0.01 is 100 bp a year.

    Raises:
        UsageError: An argument is wrong, a model cannot be loaded, or a chosen method cannot fit a
            model.
        DataError: The futures, the swaps or a chosen calibration's quotes are not stored.
        StirscanError: The database cannot be opened, or your own model failed.
    """
    sample, methods = sample_future(root), _names(calibration)
    field = contenders(sample, _names(models), methods or [_DEFAULT_CALIBRATION], parameters or {})
    from_ns, to_ns = span_ns(start, end)
    if output is not None:
        check_output(Path(output))
    stages = _Stages(progress, 2 + len(field))
    with open_database(Path(db)) as connection:
        _require_quotes(connection, sample, from_ns, to_ns)
        span = tick_span(connection, None, to_ns)
        hours = hourly_quotes(connection, span.first_ns, to_ns or span.last_ns + 1)
        reading = stages.over(
            "Reading ticks",
            day_closes(hours, sample.currency),
            lambda _, close: (close.time_ns - span.first_ns) / (span.last_ns - span.first_ns + 1),
        )
        closes = list(reading)

    def days(stage: str) -> Iterator[DayClose]:
        return stages.over(stage, closes, lambda number, _: number / len(closes))

    first = sum(close.time_ns < from_ns for close in closes) if from_ns else 0
    packs = _shown(observe_packs(sample, days("Building curves"), first), sample, first)
    packs = replace(packs, frame=with_volatilities(packs.frame, sample, closes))
    if not methods and any(ListedOption in map(type, close.quotes) for close in closes):
        field = list(map(with_own_options, field))
    forecasts = [forecast(each, sample, days(each.label), packs) for each in field]
    for method in methods:
        _require_a_fit(method, forecasts)
    result = study_result(sample.root, packs, forecasts, simulated=span.simulated)
    if output is not None:
        write_report(study_report(result), Path(output))
    return result


class _Stages:
    """Reports progress through a known number of stages, each of which counts the same."""

    def __init__(self, tell: Tell | None, count: int) -> None:
        self._tell, self._count, self._done = tell, count, 0

    def over(
        self, stage: str, items: Iterable[Item], share: Callable[[int, Item], float]
    ) -> Iterator[Item]:
        for number, item in enumerate(items):
            if self._tell and not number % _DAYS_A_STEP:
                self._tell(stage, (self._done + min(share(number, item), 1.0)) / self._count)
            yield item
        self._done += 1


def _names(given: str | Sequence[str]) -> list[str]:
    return [given] if isinstance(given, str) else list(given)


def _require_quotes(
    connection: Connection, sample: RateFuture, from_ns: int | None, to_ns: int | None
) -> None:
    stored = last_quote_times(connection, from_ns, to_ns)
    where = "stored" if from_ns is None and to_ns is None else "stored in this span"
    if not any(isinstance(each, RateFuture) and each.root == sample.root for each in stored):
        raise DataError(
            f"No {sample.root} futures are {where}. Ingest them, or see what there is with "
            "`stirscan data`."
        )
    if not any(is_forward_quote(each, curve_name(sample)) for each in stored):
        swap = f"{sample.currency}.{'OIS' if sample.overnight else 'SWAP'}"
        raise DataError(
            f"No swaps on {sample.spec.index} are {where} to set {sample.root} against. "
            f"Ingest {swap}.1Y to {swap}.7Y for the same days."
        )


def _shown(packs: ObservedPacks, sample: RateFuture, first_close: int) -> ObservedPacks:
    """Mark suspect packs using their whole history, then drop the days before the first shown."""
    frame = packs.frame
    hidden = int((frame["close"] < first_close).sum())
    if hidden == len(frame):
        raise DataError(
            f"No day has both a whole pack of {sample.root} futures and a curve to its end: "
            f"{skipped_reasons(packs) or 'none has all four quarterlies of a pack'}. "
            "Ingest both for the same days."
        )
    frame = frame.assign(mark=marks(frame)).iloc[hidden:].reset_index(drop=True)
    return replace(packs, frame=frame, contracts=packs.contracts[hidden:])


def _require_a_fit(method: str, forecasts: Sequence[Forecast]) -> None:
    own = [each for each in forecasts if each.contender.calibration == method]
    if own and all(each.latest is None for each in own):
        raise DataError(f"The calibration {method} has no fit before any day. {own[0].unfitted}")
