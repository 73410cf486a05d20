"""Finds the code in a sentence: what is in backticks, a flag, or a setting's name."""

import re

_BACKTICKED = r"`([^`\n]+)`"
_FLAG = r"--[a-z][a-z-]+"
_SETTING = r"[a-z]{3,}(?:\.[a-z]\w{2,})(?:\.\w+)?|[a-z][a-z0-9]*(?:_[a-z0-9]+)+"
_GIVEN = r"[a-z][\w.]*=[\w.-]*\w"  # As in pack=greens.
# A name that is only part of a longer word or of a path is left alone.
_CODE = re.compile(rf"{_BACKTICKED}|(?<![\w./\\-])({_FLAG}|{_GIVEN}|{_SETTING})(?![\w/\\]|\.\w)")


def pieces(sentence: str) -> list[str]:
    """Split a sentence so that the even pieces are words, and the odd ones code."""
    return [piece for piece in _CODE.split(sentence) if piece is not None]


def unmarked(sentence: str) -> str:
    """Return a sentence without its backticks, for a format that has no code type."""
    return re.sub(_BACKTICKED, r"\1", sentence)
