"""Prices and risk of deals, from curves and volatilities."""
