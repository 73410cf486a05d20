"""The engine on a live clock: its loop, jobs, alerts and record."""
