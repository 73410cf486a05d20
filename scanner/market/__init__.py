"""The market as the engine knows it: the book of quotes, and the models fitted to it."""
