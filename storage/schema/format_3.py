"""What format 3 added. docs/reference/tables.md describes the columns."""

# Older rows get NULL, which means that their model risk was not measured.
MODEL_RISK = """
ALTER TABLE pnl ADD COLUMN model_risk DOUBLE;
ALTER TABLE latency_stress ADD COLUMN model_risk DOUBLE;
ALTER TABLE cautious_fills ADD COLUMN model_risk DOUBLE;
ALTER TABLE signals ADD COLUMN model_risk_bp DOUBLE;
ALTER TABLE episodes ADD COLUMN model_risk_bp DOUBLE;
ALTER TABLE other_gaps ADD COLUMN model_risk_bp DOUBLE;
ALTER TABLE sweep_trials ADD COLUMN model_risk DOUBLE;
ALTER TABLE sweep_trials ADD COLUMN daily_model_risk DOUBLE[];
"""

VERDICTS = """
ALTER TABLE runs ADD COLUMN assumption_kinds VARCHAR[];
ALTER TABLE sweep_trials ADD COLUMN assumption_kinds VARCHAR[];
ALTER TABLE sweep_trials ADD COLUMN costs DOUBLE;
ALTER TABLE sweep_trials ADD COLUMN why_no_trade VARCHAR;
CREATE TABLE no_trades (
    run_id INTEGER NOT NULL,
    strategy VARCHAR NOT NULL,
    reason VARCHAR NOT NULL
);
"""
