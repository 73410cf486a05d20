"""What products are worth at one moment, and what they can be dealt at."""
