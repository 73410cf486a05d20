"""The `stirscan` command. Modules here import numerical code only inside a command."""
