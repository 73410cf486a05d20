"""Extra fields for a named tuple, which leave the tuple's unpacking unchanged."""

from typing import Any, ClassVar, Self


class Extended:
    """Gives a named tuple extra fields, which are read and set by name only.

    A subclass lists the extra fields in `_extras`, and gives each a default as a class attribute.
    Length, unpacking and equality ignore the extra fields.
    """

    _extras: ClassVar[tuple[str, ...]] = ()

    def __new__(cls, *fields: Any, **named: Any) -> Self:
        extras = {name: named.pop(name) for name in cls._extras if name in named}
        made = super().__new__(cls, *fields, **named)
        vars(made).update(extras)
        return made

    def _asdict(self) -> dict[str, Any]:
        fields: dict[str, Any] = super()._asdict()  # type: ignore[misc]
        return fields | {name: getattr(self, name) for name in self._extras}

    def _replace(self, **changes: Any) -> Self:
        if unknown := changes.keys() - self._asdict().keys():
            raise ValueError(f"Got unexpected field names: {sorted(unknown)}")
        return type(self)(**self._asdict() | changes)

    __replace__ = _replace

    def __repr__(self) -> str:
        fields = ", ".join(f"{name}={value!r}" for name, value in self._asdict().items())
        return f"{type(self).__name__}({fields})"
