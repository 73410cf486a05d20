"""DuckDB storage. All SQL on the database lives here."""
