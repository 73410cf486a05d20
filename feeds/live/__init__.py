"""Feeds that go on: sockets, growing files, standard input and Databento, merged by time."""
