"""Looking after a database: removing runs, compacting, backing up and checking."""
