"""Creates feeds from the values of `--feed`."""

from collections.abc import Callable, Sequence
from pathlib import Path
from urllib.parse import parse_qsl, urlsplit

from feeds.live.databento import PARENTS, SCHEMAS, DatabentoFeed
from feeds.live.feed import Feed
from feeds.live.line_feeds import InputFeed, TailFeed, TcpFeed
from rates.errors import DataError, UsageError

FORMS = "replay:FILE, tail:FILE, -, tcp://HOST:PORT or databento:DATASET"

# Reading a whole file in time order takes a database, so the caller supplies that kind.
FileFeedMaker = Callable[[str, str, Path], Feed]


def make_feeds(specs: Sequence[str], make_replay: FileFeedMaker) -> list[Feed]:
    """Create a feed for each `--feed` value.

    Each feed's own `spec` has an absolute path, so that a resumed run finds the file from any
    folder.
    """
    if not specs:
        raise UsageError(f"Name at least one feed with --feed: {FORMS}.")
    feeds = [_make_feed(spec, make_replay) for spec in specs]
    names = [feed.label if isinstance(feed, DatabentoFeed) else feed.spec for feed in feeds]
    if twice := [name for name in names if names.count(name) > 1]:
        raise UsageError(f"The feed {twice[0]} is named twice. Name it once.")
    return feeds


def _make_feed(spec: str, make_replay: FileFeedMaker) -> Feed:
    kind, _, rest = spec.partition(":")
    if spec == "-":
        return InputFeed()
    if kind in ("replay", "tail") and rest:
        path = Path(rest).expanduser().absolute()
        if kind == "tail" and (not path.parent.is_dir() or (path.exists() and not path.is_file())):
            raise DataError(f"Cannot follow {rest}. Name a plain file in a folder that exists.")
        make = make_replay if kind == "replay" else TailFeed
        return make(f"{kind}:{path}", f"{kind}:{path.name}", path)
    if kind == "tcp" and rest.startswith("//"):
        return TcpFeed(spec, *_address(rest[2:], "tcp://HOST:PORT"))
    if kind == "databento" and rest:
        return _databento(spec, rest)
    raise UsageError(f"There is no feed like {spec!r}. Write {FORMS}.")


def _address(text: str, form: str) -> tuple[str, int]:
    try:
        parts = urlsplit(f"//{text}")
        plain = parts.netloc == text.rstrip("/") and "@" not in text
        if parts.hostname and parts.port and plain and parts.hostname.encode("idna"):
            return parts.hostname, parts.port
    except ValueError:
        pass
    raise UsageError(f"A feed's address needs a host and a port, and nothing else: {form}.")


def _databento(spec: str, rest: str) -> Feed:
    dataset, _, query = rest.partition("?")
    dataset, options = dataset.upper(), dict(parse_qsl(query, keep_blank_values=True))
    if not options.keys() <= {"symbols", "schema", "gateway"}:
        # The value is not quoted back, in case it holds a key.
        raise UsageError("A Databento feed takes only symbols=, schema= and gateway= after the ?.")
    tickers = [each for each in options.get("symbols", "").split(",") if each]
    if not (tickers := tickers or list(PARENTS.get(dataset, ()))):
        raise UsageError(
            f"Only {' and '.join(PARENTS)} have default symbols. For another Databento dataset, "
            "add them, as in ?symbols=SR3.FUT."
        )
    if (schema := options.get("schema", SCHEMAS[0])) not in SCHEMAS:
        raise UsageError(f"Databento's schema must be one of {', '.join(SCHEMAS)}.")
    gateway = _address(options["gateway"], "gateway=HOST:PORT") if "gateway" in options else None
    return DatabentoFeed(spec, dataset, tickers, schema, gateway)
