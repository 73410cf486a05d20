"""A live run's journal, and how it reaches the database."""
