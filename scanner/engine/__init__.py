"""The engine: one order of events for replay and live."""
