"""What a desk opens each morning: the risk of its own book, and the sheet of the strip."""
