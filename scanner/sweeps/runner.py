"""The running of a sweep's trials, which reuses stored results and stores each new result."""

import hashlib
import json
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

from rates.user_conventions import user_conventions
from scanner.engine.closes import CloseSpan
from scanner.engine.stored_closes import read_stretch
from scanner.engine.variants import MODEL_SETTINGS
from scanner.sweeps.grid import Point, StrategyCode
from scanner.sweeps.tick_copy import TickCopy
from scanner.sweeps.trial import Result, Trial, WantedCloses, Workers
from scanner.user_code import pin_source
from scanner.version import code_version
from storage.database import LOCK_WAIT_SECONDS, DatabaseLockedError, open_database
from storage.runs.repeating import ticks_of
from storage.sweeps import Outcome, StoredTrial, find_outcomes, save_trials

_CLOSES_WAIT_SECONDS = 60.0  # The wait for a locked database, whose closes a trial needs.
_MOST_TOGETHER = 32  # More would save little, and a stopped sweep loses what is under way.


class Progress:
    """Receives a sweep's progress. This base class shows nothing."""

    def begin(self, stage: str, total: int, stored: int) -> None:
        """Begin a stage of `total` trials, of which `stored` are already done."""

    def advance(self, label: str, result: Result) -> None:
        """Note that a trial has finished or failed."""

    def tell(self, message: str) -> None:
        """Show something that the user may want to act on."""


class Runner:
    """Runs and stores trials, opening the database only briefly so that others can use it."""

    def __init__(
        self,
        db: Path,
        strategy: StrategyCode,
        ticks: TickCopy,
        workers: Callable[[], Workers],
        progress: Progress,
        *,
        fresh: bool,
        worker_count: int,
        ticks_of: int | None = None,
    ) -> None:
        self._worker_count, self._ticks_of = worker_count, ticks_of
        self._db, self._strategy, self._ticks = db, strategy, ticks
        self._workers, self._progress, self._fresh = workers, progress, fresh
        self._unsaved: list[StoredTrial] = []
        self._pinned = cache(pin_source)  # A user's model file is read once.
        self._closes: dict[WantedCloses, CloseSpan | None] = {}
        self.reused = 0

    def run(self, stage: str, wanted: Sequence[tuple[Point, dict[str, Any]]]) -> list[Result]:
        """Run each point with its overrides. Failures are not stored, so a rerun retries them."""
        wanted = [(point, self._model(point) | overrides) for point, overrides in wanted]
        described = [_described(point, overrides) for point, overrides in wanted]
        digests = [self._digest(each) for each in described]
        stored = self._stored(digests)
        results: dict[int, Result] = {n: stored[d] for n, d in enumerate(digests) if d in stored}
        self.reused += len(results)
        self._progress.begin(stage, len(wanted), len(results))
        for place, (point, _) in enumerate(wanted):
            if point.error:
                results[place] = point.error
                self._progress.advance(point.label, point.error)
        places = [place for place in range(len(wanted)) if place not in results]
        groups = self._groups({place: described[place]["settings"] for place in places})
        try:
            while groups:
                trials, again = [self._trial([wanted[n] for n in each]) for each in groups], []
                for index, found in self._workers().run(trials):
                    if isinstance(found, WantedCloses):
                        self._read_closes(found)
                        again.append(groups[index])
                        continue
                    if isinstance(found, str) and len(groups[index]) > 1:
                        again += [[place] for place in groups[index]]  # Find which point failed.
                        continue
                    each: Sequence[Result] = [found] if isinstance(found, str) else found
                    finished = dict(zip(groups[index], each, strict=True))
                    results |= finished
                    for place, result in finished.items():
                        if isinstance(result, Outcome):
                            trial = StoredTrial(digests[place], described[place], result)
                            self._unsaved.append(trial)
                    self._save(wait_seconds=0.0)
                    for place, result in finished.items():
                        self._progress.advance(wanted[place][0].label, result)
                groups = again
        finally:
            self._save(LOCK_WAIT_SECONDS)
            if self._unsaved:
                self._progress.tell(
                    f"Another process holds {self._db}, so {len(self._unsaved):,} of the results "
                    "are not stored."
                )
        return [results[place] for place in range(len(wanted))]

    def _groups(self, settings: dict[int, dict[str, Any]]) -> list[list[int]]:
        """Group the points that can share a pass over the ticks, leaving work for every worker.

        A user's strategy runs alone, because the strategy may keep global state, such as a random
        seed. For the same reason, a user's scanner serves only one set of models.
        """
        most = math.ceil(len(settings) / self._worker_count) if self._strategy.code is None else 1
        alike: dict[str, list[int]] = {}
        for place, own in settings.items():
            shared = own if own["scanners"] else own | dict.fromkeys(MODEL_SETTINGS)
            alike.setdefault(json.dumps(shared, sort_keys=True, default=str), []).append(place)
        size = min(most, _MOST_TOGETHER)
        return sorted(
            places[start : start + size]
            for places in alike.values()
            for start in range(0, len(places), size)
        )

    def _trial(self, points: Sequence[tuple[Point, dict[str, Any]]]) -> Trial:
        (first, overrides), companions = points[0], tuple(each.values for each, _ in points[1:])
        code = first.scanner_code
        trial = Trial(self._strategy, first.values, overrides, self._ticks, code)
        return replace(trial, companions=companions, closes=self._closes)

    def _read_closes(self, wanted: WantedCloses) -> None:
        """Read the closes that a trial lacks, and keep them to send with every later trial."""
        if wanted not in self._closes:
            with (
                open_database(self._db, wait_seconds=_CLOSES_WAIT_SECONDS) as connection,
                ticks_of(connection, self._ticks_of, wanted[0]),
            ):
                self._closes[wanted] = read_stretch(connection, *wanted)

    def _model(self, point: Point) -> dict[str, Any]:
        valid = point.configuration
        return {"model": self._pinned(valid.settings.model)} if valid else {}

    def _digest(self, described: dict[str, Any]) -> str:
        inputs = [code_version(), self._ticks.digest, described, user_conventions()]
        decisive = json.dumps(inputs, sort_keys=True)
        model_code = described["settings"]["model"].code if described else None
        code = (self._strategy.code or b"") + (model_code or b"")
        return hashlib.sha256(decisive.encode() + code).hexdigest()

    def _stored(self, digests: list[str]) -> dict[str, Outcome]:
        if self._fresh:
            return {}
        try:
            with open_database(self._db) as connection:
                return find_outcomes(connection, digests)
        except DatabaseLockedError:
            return {}

    def _save(self, wait_seconds: float) -> None:
        """Store the new results, or keep them for the next try if the database is in use."""
        if not self._unsaved:
            return
        try:
            with open_database(self._db, writing=True, wait_seconds=wait_seconds) as connection:
                save_trials(connection, self._unsaved)
        except DatabaseLockedError:
            return
        self._unsaved.clear()


def _described(point: Point, overrides: dict[str, Any]) -> dict[str, Any]:
    if point.configuration is None:
        return {}
    described = point.configuration.as_json()
    if point.scanner_code:  # So that a stored trial is not reused once a scanner is edited.
        described["scanner_digests"] = [
            hashlib.sha256(code).hexdigest() for code in point.scanner_code.values()
        ]
    return described | {"settings": described["settings"] | overrides}
