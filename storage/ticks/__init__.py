"""Ticks and the imports that brought them."""
