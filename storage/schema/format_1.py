"""The tables of format 1. docs/reference/tables.md describes the columns."""

# `ticks` has no index: imports are stored in time order, so DuckDB's zone maps find a window.
# Ticks that share a time and an instrument are stored in the order in which they replay. Their
# `ordinal` is the place they had in their file, from which that order is worked out again when
# another import brings the same instant.
TICK_TABLES = """
CREATE TABLE instruments (
    instrument INTEGER NOT NULL,
    symbol VARCHAR NOT NULL
);
CREATE TABLE imports (
    import_id INTEGER NOT NULL,
    name VARCHAR NOT NULL,
    imported_ns BIGINT NOT NULL,
    simulated BOOLEAN NOT NULL,
    duplicates BIGINT NOT NULL
);
CREATE SEQUENCE import_ids;
CREATE TABLE import_overlaps (
    import_id INTEGER NOT NULL,
    holder_id INTEGER NOT NULL,
    ticks BIGINT NOT NULL
);
CREATE TABLE ticks (
    time_ns BIGINT NOT NULL,
    instrument INTEGER NOT NULL,
    bid DOUBLE,
    ask DOUBLE,
    bid_size DOUBLE,
    ask_size DOUBLE,
    ordinal INTEGER NOT NULL,
    import_id INTEGER NOT NULL
);
"""


RUN_TABLES = """
CREATE TABLE runs (
    run_id INTEGER NOT NULL,
    name VARCHAR NOT NULL,
    kind VARCHAR NOT NULL,
    status VARCHAR NOT NULL,
    started_ns BIGINT NOT NULL,
    ended_ns BIGINT,
    code_version VARCHAR NOT NULL,
    configuration VARCHAR NOT NULL,
    first_ns BIGINT NOT NULL,
    last_ns BIGINT NOT NULL,
    ticks BIGINT NOT NULL,
    simulated BOOLEAN NOT NULL,
    currency VARCHAR NOT NULL,
    assumptions VARCHAR[] NOT NULL,
    error VARCHAR
);
CREATE TABLE signals (
    run_id INTEGER NOT NULL,
    time_ns BIGINT NOT NULL,
    scanner VARCHAR NOT NULL,
    contract VARCHAR NOT NULL,
    market_price DOUBLE,
    implied_price DOUBLE,
    convexity_bp DOUBLE,
    gap_bp DOUBLE,
    edge_bp DOUBLE,
    status VARCHAR NOT NULL,
    blocked_leg VARCHAR,
    basis_bp DOUBLE,
    z_score DOUBLE,
    spread_bp DOUBLE,
    fee_bp DOUBLE,
    doubt_bp DOUBLE,
    sigma DOUBLE
);
CREATE TABLE episodes (
    run_id INTEGER NOT NULL,
    scanner VARCHAR NOT NULL,
    contract VARCHAR NOT NULL,
    start_ns BIGINT NOT NULL,
    end_ns BIGINT NOT NULL,
    peak_edge_bp DOUBLE NOT NULL,
    peak_gap_bp DOUBLE NOT NULL,
    size DOUBLE,
    legs VARCHAR NOT NULL
);
CREATE TABLE gap_statistics (
    run_id INTEGER NOT NULL,
    scanner VARCHAR NOT NULL,
    contract VARCHAR NOT NULL,
    period_start DATE NOT NULL,
    source VARCHAR NOT NULL,
    signals BIGINT NOT NULL,
    mean_bp DOUBLE,
    standard_error_bp DOUBLE,
    median_bp DOUBLE,
    variance_bp2 DOUBLE,
    min_bp DOUBLE,
    max_bp DOUBLE,
    blocked BIGINT NOT NULL,
    blocked_leg VARCHAR,
    status VARCHAR NOT NULL,
    last_implied_price DOUBLE,
    last_convexity_bp DOUBLE,
    last_gap_bp DOUBLE,
    last_basis_bp DOUBLE,
    last_z_score DOUBLE,
    last_sigma DOUBLE
);
CREATE TABLE fills (
    run_id INTEGER NOT NULL,
    time_ns BIGINT NOT NULL,
    strategy VARCHAR NOT NULL,
    symbol VARCHAR NOT NULL,
    quantity DOUBLE NOT NULL,
    price DOUBLE NOT NULL,
    fee DOUBLE NOT NULL,
    currency VARCHAR NOT NULL,
    trade VARCHAR NOT NULL,
    reason VARCHAR NOT NULL,
    cost DOUBLE NOT NULL,
    notional DOUBLE NOT NULL
);
CREATE TABLE pnl (
    run_id INTEGER NOT NULL,
    time_ns BIGINT NOT NULL,
    day DATE NOT NULL,
    strategy VARCHAR NOT NULL,
    pnl DOUBLE NOT NULL,
    delta DOUBLE NOT NULL,
    curve DOUBLE NOT NULL,
    gamma DOUBLE NOT NULL,
    volatility DOUBLE NOT NULL,
    carry DOUBLE NOT NULL,
    basis DOUBLE NOT NULL,
    funding DOUBLE NOT NULL,
    fx DOUBLE NOT NULL,
    costs DOUBLE NOT NULL,
    residual DOUBLE NOT NULL,
    cash_usd DOUBLE NOT NULL,
    cash_eur DOUBLE NOT NULL,
    margin DOUBLE NOT NULL,
    dv01 DOUBLE NOT NULL,
    gamma_per_bp2 DOUBLE NOT NULL
);
CREATE TABLE trades (
    run_id INTEGER NOT NULL,
    strategy VARCHAR NOT NULL,
    trade VARCHAR NOT NULL,
    opened_ns BIGINT NOT NULL,
    closed_ns BIGINT,
    expected DOUBLE,
    realised DOUBLE NOT NULL,
    exit_cost DOUBLE NOT NULL,
    reason VARCHAR NOT NULL
);
CREATE TABLE metrics (
    run_id INTEGER NOT NULL,
    time_ns BIGINT NOT NULL,
    strategy VARCHAR NOT NULL,
    name VARCHAR NOT NULL,
    value DOUBLE
);
CREATE TABLE events (
    run_id INTEGER NOT NULL,
    time_ns BIGINT NOT NULL,
    strategy VARCHAR NOT NULL,
    kind VARCHAR NOT NULL,
    message VARCHAR NOT NULL
);
"""


SWEEP_TABLES = """
CREATE TABLE sweep_trials (
    digest VARCHAR NOT NULL,
    configuration VARCHAR NOT NULL,
    pnl DOUBLE NOT NULL,
    exit_cost DOUBLE NOT NULL,
    max_drawdown DOUBLE NOT NULL,
    fills BIGINT NOT NULL,
    days DATE[] NOT NULL,
    daily_pnl DOUBLE[] NOT NULL,
    assumptions VARCHAR[] NOT NULL
);
"""

LIVE_TABLES = """
CREATE TABLE live_runs (
    run_id INTEGER NOT NULL,
    folded_bytes BIGINT NOT NULL,
    import_id INTEGER
);
CREATE TABLE live_log (
    run_id INTEGER NOT NULL,
    wall_ns BIGINT NOT NULL,
    time_ns BIGINT,
    kind VARCHAR NOT NULL,
    subject VARCHAR NOT NULL,
    message VARCHAR NOT NULL
);
"""
