"""From a table and its layout to ticks, with an account of every row."""
