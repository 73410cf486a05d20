"""What an ingest added, repeated, skipped and rejected, and why."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from feeds.fields.tickers import Skip
from feeds.reading.import_stats import ImportStats
from rates.instruments.order_book import contract_symbol
from rates.ticks import TICK_SCHEMA
from storage.ticks.imports import Appended

_PREVIEW_ROWS = 5
_FILE_COLUMNS = (
    *("file", "format", "import", "ticks", "added", "duplicates", "skipped", "rejected"),
    *("first", "last", "simulated", "notes", "zone"),
)


@dataclass(frozen=True)
class IngestResult:
    """Holds what `ingest` added, skipped and rejected, in total and by file.

    A dry run adds nothing and does not look for duplicates. The ticks that a dry run read are
    counted in `files["ticks"]`.
    """

    added: int
    duplicates: int
    skipped: int
    rejected: int
    files: pd.DataFrame  # Each file's format, counts and span, and notes on how it was read.
    symbols: pd.DataFrame  # file, ticker, symbol
    left_out: pd.DataFrame  # file, outcome ("skipped" or "rejected"), reason, name, rows
    preview: pd.DataFrame  # The first ticks of each file, as they are stored.
    warnings: tuple[str, ...]
    rejects: Path | None
    dry_run: bool
    columns: pd.DataFrame = field(default_factory=pd.DataFrame)  # file, column, role
    details: int = 0  # Trades and deeper levels that were read, which no other count includes.
    revised: int = 0  # Stored ticks that were replaced. The new ticks are counted in `added`.
    revisions: pd.DataFrame = field(default_factory=pd.DataFrame)  # The rows of `export revisions`.


@dataclass
class FileOutcome:
    account: ImportStats
    stored: Appended | None = None
    ticks: int = 0
    details: int = 0
    simulated: bool = False
    extremes_ns: list[int] = field(default_factory=list)
    preview: list[dict[str, object]] = field(default_factory=list)

    def see(self, batch: pa.RecordBatch) -> None:
        is_detail = [contract_symbol(s) != s for s in batch["symbol"].dictionary.to_pylist()]
        codes = batch["symbol"].indices.to_numpy()
        details = int(np.take(is_detail, codes).sum()) if any(is_detail) else 0
        self.ticks, self.details = self.ticks + len(codes) - details, self.details + details
        self.simulated |= batch["simulated"].true_count > 0
        times = [*self.extremes_ns, *pc.min_max(batch["time_ns"]).as_py().values()]
        self.extremes_ns = [min(times), max(times)]
        wanted = _PREVIEW_ROWS - len(self.preview)
        self.preview += batch.select(TICK_SCHEMA.names).slice(0, wanted).to_pylist()


def summarise(
    outcomes: list[FileOutcome],
    revisions: pa.Table | None,
    *,
    rejects: Path | None,
    dry_run: bool,
    mixed_origins: bool,
) -> IngestResult:
    files = pd.DataFrame(map(_file_row, outcomes), columns=list(_FILE_COLUMNS))
    files = files.astype({"import": "Int64"})
    symbols, left_out, preview, warnings = [], [], [], []
    for outcome in outcomes:
        account, name = outcome.account, outcome.account.name
        symbols += [(name, *pair) for pair in account.symbols]
        left_out += [(name, "skipped", *why, rows) for why, rows in account.skipped.most_common()]
        left_out += [(name, "rejected", why, "", rows) for why, rows in account.rejected.items()]
        preview += [{"file": name} | tick for tick in outcome.preview]
        warnings += _warnings(outcome)
    if mixed_origins:
        warnings.append(
            "This database now holds both simulated and real ticks. Keep them apart with --db, "
            "or remove one with `stirscan imports --remove`."
        )
    return IngestResult(
        added=int(files["added"].sum()),
        duplicates=int(files["duplicates"].sum()),
        skipped=int(files["skipped"].sum()),
        rejected=int(files["rejected"].sum()),
        files=files,
        symbols=pd.DataFrame(symbols, columns=["file", "ticker", "symbol"]),
        left_out=pd.DataFrame(left_out, columns=["file", "outcome", "reason", "name", "rows"]),
        preview=_with_time(pd.DataFrame(preview, columns=["file", *TICK_SCHEMA.names])),
        warnings=tuple(warnings),
        rejects=rejects,
        dry_run=dry_run,
        columns=pd.DataFrame(
            [(each.account.name, *column) for each in outcomes for column in each.account.columns],
            columns=["file", "column", "role"],
        ),
        details=sum(outcome.details for outcome in outcomes),
        revised=sum(outcome.stored.revised for outcome in outcomes if outcome.stored),
        revisions=pd.DataFrame() if revisions is None else _with_time(revisions.to_pandas()),
    )


def _with_time(ticks: pd.DataFrame) -> pd.DataFrame:
    place = list(ticks.columns).index("time_ns")
    ticks.insert(place, "time", pd.to_datetime(ticks.pop("time_ns"), unit="ns", utc=True))
    return ticks


def _file_row(outcome: FileOutcome) -> tuple[object, ...]:
    account, stored = outcome.account, outcome.stored
    span: list[object] = [pd.Timestamp(time_ns, tz="UTC") for time_ns in outcome.extremes_ns]
    return (
        account.name,
        account.format,
        stored.import_id if stored else None,
        outcome.ticks,
        stored.added if stored else 0,
        stored.duplicates if stored else 0,
        account.skipped.total(),
        account.rejected.total(),
        *(span or [pd.NaT, pd.NaT]),
        outcome.simulated,
        "; ".join(account.notes),
        account.zone,
    )


def _warnings(outcome: FileOutcome) -> list[str]:
    account = outcome.account
    if (stored := outcome.stored) and stored.revised:
        account.warn(
            f"it revises {stored.revised:,} of the stored ticks, and its values now stand. "
            f"`stirscan imports --remove {stored.import_id}` puts the old ones back."
        )
    if stored and stored.conflicts:
        account.warn(
            f"at {stored.conflicts:,} of its times and symbols, another import has a quote where "
            "it has a price, or a price where it has a quote. Both are kept, and this one is last."
        )
    unknown = [name for reason, name in account.skipped if reason == Skip.UNKNOWN.value]
    if not outcome.ticks and unknown:
        account.warn(
            f"no ticks, as nothing in it is a known instrument. If {unknown[0]!r} is one, give "
            f"its symbol with --map '{unknown[0]}=SYMBOL'."
        )
    elif not (outcome.ticks or outcome.details or account.warnings):
        account.warn("no ticks were found in it.")
    return list(account.warnings)
