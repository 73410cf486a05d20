"""Calendars, day counts and the date rules of each market."""
