"""One module a format. Each has `matches(table)` and `layout(table, options)`."""
