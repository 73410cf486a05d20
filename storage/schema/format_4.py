"""What format 4 added. docs/reference/tables.md describes the columns."""

# When an import changes the ticks of a time and an instrument, all that were there are copied to
# `earlier_ticks`. `withdrawn` marks those that it did not keep. `ticks` itself has no new column,
# so a tick costs no more to store or to read.
REVISIONS = """
CREATE TABLE earlier_ticks (
    time_ns BIGINT NOT NULL,
    instrument INTEGER NOT NULL,
    bid DOUBLE,
    ask DOUBLE,
    bid_size DOUBLE,
    ask_size DOUBLE,
    ordinal INTEGER NOT NULL,
    import_id INTEGER NOT NULL,
    replaced_by INTEGER NOT NULL,
    withdrawn BOOLEAN NOT NULL
);
"""

# An older run has NULL for `seen`, which means that it does not know its ticks.
# `positions` is how far a live run's feeds had been read, as of the last frame that was loaded.
SEEN_TICKS = """
ALTER TABLE runs ADD COLUMN seen VARCHAR;
ALTER TABLE live_runs ADD COLUMN positions VARCHAR;
CREATE TABLE run_ticks (
    run_id INTEGER NOT NULL,
    time_ns BIGINT NOT NULL,
    instrument INTEGER NOT NULL,
    bid DOUBLE,
    ask DOUBLE,
    bid_size DOUBLE,
    ask_size DOUBLE
);
CREATE TABLE removed_imports (
    removal INTEGER NOT NULL,
    import_id INTEGER NOT NULL,
    name VARCHAR NOT NULL,
    first_ns BIGINT,
    last_ns BIGINT
);
CREATE TABLE removed_runs (
    run_id INTEGER NOT NULL
);
"""
