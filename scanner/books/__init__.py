"""Broker, ledger, valuation and attribution."""
