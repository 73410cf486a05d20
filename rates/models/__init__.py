"""Convexity models."""
