"""Fitting the convexity models to past market data."""
