"""Turns Databento's binary files into CSV: downloads, and recordings of a live stream."""

from pathlib import Path
from tempfile import mkdtemp
from typing import Any

from feeds.sources.source import Source, damaged, panic_as_damage
from rates.errors import DataError

# The schemas that hold prices, by the type of their records.
_SCHEMAS = {
    **{0: "trades", 1: "mbp-1", 10: "mbp-10", 24: "statistics", 195: "bbo-1s", 196: "bbo-1m"},
    **{32: "ohlcv-1s", 33: "ohlcv-1m", 34: "ohlcv-1h", 35: "ohlcv-1d"},
}


def dbn_as_csv(source: Source, scratch: Path) -> list[Source]:
    """Return a CSV file for each schema. Only a recording can hold several."""
    try:
        import databento_dbn as dbn
    except ImportError as error:
        raise DataError(
            f"{source.name} is a DBN file, which needs an extra. Install it with: "
            'pip install ".[databento]"'
        ) from error
    try:
        with panic_as_damage(source.name):
            schemas = _schemas(dbn, source)
            paths = [_transcode(dbn, source, scratch, schema) for schema in schemas]
    except (dbn.DBNError, ValueError) as error:
        raise damaged(source.name, error) from error
    if not paths:
        raise DataError(f"{source.name} is a recording with no prices in it. Check the file.")
    names = [f"{source.name} [{schema}]" for schema in schemas] if len(paths) > 1 else [source.name]
    return list(map(Source, names, paths))


def _schemas(dbn: Any, source: Source) -> list[Any]:
    """Return the file's own schema, or for a recording the schemas of its records."""
    decoder, types = dbn.DBNDecoder(), set()
    for chunk, _ in source.chunks():
        decoder.write(chunk)
        for record in decoder.decode():
            if not isinstance(record, dbn.Metadata):
                types.add(int(record.rtype))
            elif record.schema is not None:
                return [record.schema]
    if decoder.buffer():
        raise damaged(source.name, EOFError("it ends inside a record"))
    return [dbn.Schema(name) for rtype, name in _SCHEMAS.items() if rtype in types]


def _transcode(dbn: Any, source: Source, scratch: Path, schema: Any) -> Path:
    path = Path(mkdtemp(dir=scratch), "records.csv")
    with path.open("wb") as file:
        encoding, compression = dbn.Encoding("csv"), dbn.Compression("none")
        transcoder = dbn.Transcoder(
            file, encoding, compression, pretty_ts=False, map_symbols=True, schema=schema
        )
        for chunk, _ in source.chunks():
            transcoder.write(chunk)
        transcoder.flush()
        if transcoder.buffer():
            raise damaged(source.name, EOFError("it ends inside a record"))
    return path
