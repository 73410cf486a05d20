"""The one table reader under every format: text, workbooks, Parquet and frames."""
