"""The compiled loop that runs on every tick, and the arrays it works on."""
