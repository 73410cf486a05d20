"""What the readers of one day's screens and curve sheets share: the day, the market, the blocks."""
