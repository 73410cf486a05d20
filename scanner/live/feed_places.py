"""How far each feed has been read and run, so that a resumed live run goes on from there."""

from feeds.live.feed import BEFORE_ALL_NS, Feed
from feeds.live.had_rows import HadRows, Row, as_row, as_rows
from feeds.live.merge import Lane, Merge
from feeds.live.stream import StreamFeed
from scanner.live.journalled_engine import JournalledEngine
from storage.live.backlog import Backlog, backlog_name, backlogs_folder


class _FormerFeed(StreamFeed):
    """Stands for a feed that a resumed run no longer names, and gives only its backlog."""

    def session(self) -> None:
        return None


class FeedPlaces:
    def __init__(self, merge: Merge, trading: JournalledEngine) -> None:
        self._merge, self._trading = merge, trading
        self._backlogs: dict[StreamFeed, Backlog] = {}

    def restore(self, tolerance_ns: int) -> None:
        """Give each feed its backlog before it starts, and make it skip rows that the run has.

        A feed that is new to the run starts at `--from`, if that is given.
        """
        merge, trading = self._merge, self._trading
        folder = backlogs_folder(trading.recorder.journal.path)
        streams = {
            backlog_name(feed.spec): feed for feed in merge.lanes if isinstance(feed, StreamFeed)
        }
        former = {
            path.name: _FormerFeed(f"former:{path.name}", "a former feed")
            for path in sorted(folder.glob("*"))
            if path.name not in streams
        }
        had_ns, unrun = merge.floor_ns, dict[Feed, list[Row]]()
        for name, stream in (former | streams).items():
            backlog = Backlog(folder / name, trading.feed_progress.get(f"backlog:{name}", 0))
            saved = backlog.unrun_rows()
            unrun[stream] = rows = [as_row(t, trading.symbols.id(s), *q) for t, s, *q, _ in saved]
            stream.simulated |= any(row[-1] for row in saved)
            stream.keep_in(backlog, rows, trading.feed_progress.get(f"place:{name}"))
            self._backlogs[stream] = backlog
            if name in former:
                merge.lanes[stream] = Lane(stream)
                had_ns = max(had_ns, rows[-1][0] if rows else had_ns)
        from_ns = trading.engine.settings.from_ns
        recent = [row for batch in trading.recent for row in as_rows(batch)]
        trading.recent.clear()
        for feed, lane in merge.lanes.items():
            lane.taken_ns, feed.tolerance_ns = had_ns, tolerance_ns
            if position := trading.feed_progress.get(feed.spec):
                health = feed.health
                lane.taken_ns, health.malformed, health.late, health.moved = position
                feed.notes.clear()  # A replay's bad rows, which are in the log already.
            elif from_ns is not None:
                lane.taken_ns = max(lane.taken_ns, from_ns - 1)
            rows = unrun.get(feed, [])
            latest_ns = max(lane.taken_ns, rows[-1][0]) if rows else lane.taken_ns
            # An older row is either a repeat, or would be late.
            too_old_ns = max(min(latest_ns, merge.floor_ns - tolerance_ns - 1), BEFORE_ALL_NS)
            feed.skip_through_ns = too_old_ns if from_ns is None else max(too_old_ns, from_ns - 1)
            feed.had = HadRows(latest_ns, recent + rows)
            feed.catching_up = latest_ns != BEFORE_ALL_NS

    def note(self) -> None:
        """Note for the next checkpoint how far each feed has run, and whether any is simulated."""
        trading = self._trading
        trading.recorder.simulated = any(feed.simulated for feed in self._merge.lanes)
        trading.simulated |= trading.recorder.simulated
        if not trading.ticks:
            return
        for feed, lane in self._merge.lanes.items():
            counts = feed.health.malformed, feed.health.late, feed.health.moved
            trading.feed_progress[feed.spec] = [lane.taken_ns, *counts]
        for feed, backlog in self._backlogs.items():
            trading.feed_progress[_key(backlog)] = backlog.taken_before + feed.taken_ticks
            if feed.place:
                trading.feed_progress[f"place:{backlog.folder.name}"] = feed.place

    def unrun(self) -> dict[Feed, int]:
        """Return how many rows each feed has read that the journal does not have."""
        return {
            feed: backlog.end - self._trading.feed_progress.get(_key(backlog), 0)
            for feed, backlog in self._backlogs.items()
        }

    def drop_journalled(self) -> None:
        """Delete the parts of the backlogs that the last checkpoint has made needless."""
        for backlog in self._backlogs.values():
            if backlog.can_drop(taken := self._trading.feed_progress.get(_key(backlog), 0)):
                self._trading.recorder.journal.sync()
                backlog.drop(taken)

    def finish(self) -> None:
        """Delete the backlogs that have been run to their end, once the journal is closed."""
        self._trading.recorder.journal.sync()
        for feed, backlog in self._backlogs.items():
            if feed.health.state == "ended":
                backlog.finish(self._trading.feed_progress.get(_key(backlog), 0))


def _key(backlog: Backlog) -> str:
    return f"backlog:{backlog.folder.name}"
