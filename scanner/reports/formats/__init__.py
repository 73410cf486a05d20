"""The files that a report can be written as."""
