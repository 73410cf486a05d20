"""The stirscan application."""
