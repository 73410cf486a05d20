"""The tables that format 2 added. docs/reference/tables.md describes the columns."""

CONVENTIONS_TABLE = """
CREATE TABLE conventions (
    kind VARCHAR NOT NULL,
    name VARCHAR NOT NULL,
    definition VARCHAR NOT NULL
);
"""

RUN_TABLES = """
CREATE TABLE other_gaps (
    run_id INTEGER NOT NULL,
    scanner VARCHAR NOT NULL,
    contract VARCHAR NOT NULL,
    start_ns BIGINT NOT NULL,
    end_ns BIGINT NOT NULL,
    status VARCHAR NOT NULL,
    trailing_leg VARCHAR,
    peak_edge_bp DOUBLE NOT NULL,
    peak_gap_bp DOUBLE NOT NULL,
    size DOUBLE,
    legs VARCHAR NOT NULL
);
CREATE TABLE bad_prints (
    run_id INTEGER NOT NULL,
    symbol VARCHAR NOT NULL,
    reason VARCHAR NOT NULL,
    prints BIGINT NOT NULL,
    first_ns BIGINT NOT NULL,
    first_price DOUBLE
);
CREATE TABLE pnl_evidence (
    run_id INTEGER NOT NULL,
    strategy VARCHAR NOT NULL,
    quoted DOUBLE NOT NULL,
    assumed_spreads DOUBLE NOT NULL,
    curve DOUBLE NOT NULL,
    stale_marks DOUBLE NOT NULL,
    what_if DOUBLE NOT NULL
);
CREATE TABLE curves (
    run_id INTEGER NOT NULL,
    rate_index VARCHAR NOT NULL,
    day DATE NOT NULL,
    rate DOUBLE NOT NULL,
    decision DATE,
    step_bp DOUBLE,
    error_bp DOUBLE
);
CREATE TABLE resting_orders (
    run_id INTEGER NOT NULL,
    strategy VARCHAR NOT NULL,
    trade VARCHAR NOT NULL,
    symbol VARCHAR NOT NULL,
    entered_ns BIGINT NOT NULL,
    ended_ns BIGINT NOT NULL,
    quantity DOUBLE NOT NULL,
    filled DOUBLE NOT NULL,
    amendments BIGINT NOT NULL
);
CREATE TABLE passive_fills (
    run_id INTEGER NOT NULL,
    time_ns BIGINT NOT NULL,
    strategy VARCHAR NOT NULL,
    trade VARCHAR NOT NULL,
    symbol VARCHAR NOT NULL,
    quantity DOUBLE NOT NULL,
    price DOUBLE NOT NULL,
    queue_lots DOUBLE NOT NULL,
    queue_seconds DOUBLE NOT NULL,
    spread_earned DOUBLE NOT NULL,
    legging_cost DOUBLE,
    move_10s DOUBLE,
    move_5m DOUBLE
);
CREATE TABLE cautious_fills (
    run_id INTEGER NOT NULL,
    strategy VARCHAR NOT NULL,
    pnl DOUBLE NOT NULL,
    fills BIGINT NOT NULL
);
CREATE TABLE latency_stress (
    run_id INTEGER NOT NULL,
    strategy VARCHAR NOT NULL,
    pnl DOUBLE NOT NULL,
    fills BIGINT NOT NULL
);
"""

# `pnl` keeps its two cash columns, which released programs read.
CASH_TABLE = """
CREATE TABLE cash (
    run_id INTEGER NOT NULL,
    time_ns BIGINT NOT NULL,
    day DATE NOT NULL,
    strategy VARCHAR NOT NULL,
    currency VARCHAR NOT NULL,
    amount DOUBLE NOT NULL
);
INSERT INTO cash
SELECT run_id, time_ns, day, strategy, currency, amount FROM (
    SELECT rowid AS place, *, 'USD' AS currency, cash_usd AS amount FROM pnl
    UNION ALL
    SELECT rowid AS place, *, 'EUR' AS currency, cash_eur AS amount FROM pnl
) WHERE amount <> 0 ORDER BY place, currency DESC;
"""
