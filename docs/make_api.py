"""Write docs/reference/api.md from the docstrings of the public names. `make api` runs this.

Signatures are read from the source, so they keep their type aliases and do not vary with the
version of Python or of a library.
"""

import ast
import inspect
import re
import textwrap
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from types import ModuleType

PAGE = Path(__file__).parent / "reference/api.md"
MODULES = ("scanner", "strategies", "rates.pricing")

_PACKAGES = ("scanner", "feeds", "strategies", "storage", "rates")
_WIDTH = 100
_GLUE = "\0"  # Stands for a space at which a line must not break.
_SECTION = re.compile(r"(Args|Attributes|Returns|Yields|Raises|Notes?|Examples?):")
_LISTS = ("Args", "Attributes", "Raises")
_INTRODUCTION = """\
# API reference

`make api` writes this page from the docstrings. The [guide to Python](../guides/python.md) and the
[tutorial](../start/tutorial.md) have examples. The [glossary](glossary.md) defines the terms."""


def render() -> str:
    """Return the whole page as Markdown."""
    blocks = [_INTRODUCTION]
    for module in map(import_module, MODULES):
        links = ", ".join(f"[{name}](#{_anchor(module, name)})" for name in module.__all__)
        blocks += [f"## {module.__name__}", _wrap(links)]
        for name in module.__all__:
            blocks += [f"### {module.__name__}.{name}", *_entry(module, name)]
    return "\n\n".join(blocks).replace(_GLUE, " ") + "\n"


def docstring_blocks(docstring: str, indent: str = "") -> Iterator[str]:
    """Yield the Markdown paragraphs and lists of a Google-style docstring."""
    docstring = re.sub(r"(?<![`(])\bdocs/([\w/-]+\.md)", r"[\1](../\1)", docstring)
    for paragraph in re.split(r"\n\n(?=\S)", docstring) if docstring else ():
        first, _, rest = paragraph.partition("\n")
        section, body = first.removesuffix(":"), textwrap.dedent(rest)
        if not _SECTION.fullmatch(first):
            yield _wrap(paragraph, indent, indent)
        elif section.startswith("Example"):
            yield textwrap.indent(f"```text\n{body}\n```", indent)
        elif section in _LISTS:
            lead = "Raises " if section == "Raises" else ""
            items = (re.sub(r"^([^:\n]+):", r"`\1`:", item) for item in re.split(r"\n(?=\S)", body))
            yield "\n".join(_wrap(lead + item, f"{indent}- ", f"{indent}  ") for item in items)
        else:
            yield _wrap(f"**{section}:** {body}", indent, indent)


def _entry(module: ModuleType, name: str) -> Iterator[str]:
    value = getattr(module, name)
    if inspect.isclass(value) and _is_ours(value):
        yield from _class(value)
    elif inspect.isfunction(function := inspect.unwrap(value)):
        node = _definition(function)
        yield _code([_signature(node, name)])
        yield from docstring_blocks(ast.get_docstring(node) or "")
    else:
        yield from _assignment(module, name)


def _class(cls: type) -> Iterator[str]:
    """Yield a class's fields, docstring and public methods, with those that it inherits."""
    fields, methods = {}, {}
    for base in filter(_is_ours, reversed(cls.__mro__)):
        source = textwrap.dedent(inspect.getsource(base)).splitlines()
        for node in _definition(base).body:
            if isinstance(node, ast.FunctionDef):
                if not any(name.endswith(".setter") for name in _decorators(node)):
                    methods[node.name] = node
            elif name := _assigned(node):
                comment = source[node.end_lineno - 1].partition("  # ")[2]
                is_prose = comment and not comment.startswith(("type:", "noqa"))
                fields[name] = ast.unparse(node) + (f"  # {comment}" if is_prose else "")
    bases = [ast.unparse(base) for base in _definition(cls).bases]
    lines = [f"class {cls.__name__}" + (f"({', '.join(bases)})" if bases else "")]
    lines += [f"    {line}" for name, line in fields.items() if not name.startswith("_")]
    yield _code(lines)
    yield from docstring_blocks(ast.get_docstring(_definition(cls)) or "")
    entries = [
        _method(cls, node)
        for name, node in methods.items()
        if name == "__init__" or not name.startswith("_")
    ]
    if entries:
        yield "**Methods and properties**"
        yield "\n".join(entry + "\n" * ("\n\n" in entry) for entry in entries).rstrip()


def _method(cls: type, node: ast.FunctionDef) -> str:
    decorators = _decorators(node)
    if any(name.endswith("property") for name in decorators):
        heading = node.name + (f": {ast.unparse(node.returns)}" if node.returns else "")
    elif node.name == "__init__":
        heading = _signature(node, cls.__name__)
    elif {"classmethod", "staticmethod"} & set(decorators):
        heading = _signature(node, f"{cls.__name__}.{node.name}")
    else:
        heading = _signature(node, node.name)
    blocks = "\n\n".join(docstring_blocks(ast.get_docstring(node) or "", "  "))
    return _wrap(f"`{heading}`" + ":" * bool(blocks), "- ", "  ") + (blocks and f"\n{blocks}")


def _assignment(module: ModuleType, name: str) -> Iterator[str]:
    """Yield a type alias or a constant as it is written, and the comment above it."""
    source = inspect.getsource(module)
    tree = ast.parse(source)
    for node in tree.body:
        if _assigned(node) == name:
            text = ast.unparse(node)
            yield _code([text if len(text) <= 2 * _WIDTH else f"{name} = ..."])
            above = "\n".join(source.splitlines()[: node.lineno - 1])
            if comment := re.search(r"(^# .*\n?)+\Z", above, re.M):
                yield _wrap(re.sub(r"^# ", "", comment[0], flags=re.M))
            return
    for node in ast.walk(tree):
        for alias in node.names if isinstance(node, ast.ImportFrom) else ():
            if (alias.asname or alias.name) == name and node.module.startswith(_PACKAGES):
                yield from _assignment(import_module(node.module), alias.name)
                return


def _signature(node: ast.FunctionDef, name: str) -> str:
    """Return a signature whose lines can break only between its parameters."""

    def spelled(parameter: ast.arg, default: ast.expr | None = None) -> str:
        return ast.unparse(parameter) + (f" = {ast.unparse(default)}" if default else "")

    given = node.args
    positional = given.posonlyargs + given.args
    defaults = [None] * (len(positional) - len(given.defaults)) + given.defaults
    parts = list(map(spelled, positional, defaults))
    if given.vararg or given.kwonlyargs:
        parts.append("*" + (spelled(given.vararg) if given.vararg else ""))
    parts += map(spelled, given.kwonlyargs, given.kw_defaults)
    if given.kwarg:
        parts.append(f"**{spelled(given.kwarg)}")
    inside = ", ".join(part.replace(" ", _GLUE) for part in parts if part not in ("self", "cls"))
    returns = ast.unparse(node.returns).strip("'") if node.returns else "None"
    return f"{name}({inside})" + ("" if returns == "None" else f" ->{_GLUE}{returns}")


def _definition(value: object) -> ast.stmt:
    return ast.parse(textwrap.dedent(inspect.getsource(value))).body[0]


def _assigned(node: ast.stmt) -> str:
    """Return the name that a statement assigns or annotates, or "" for any other statement."""
    match node:
        case ast.AnnAssign(target=ast.Name(id=name)) | ast.Assign(targets=[ast.Name(id=name)]):
            return name
    return ""


def _decorators(node: ast.FunctionDef) -> list[str]:
    return [ast.unparse(decorator) for decorator in node.decorator_list]


def _is_ours(cls: type) -> bool:
    return cls.__module__.partition(".")[0] in _PACKAGES


def _anchor(module: ModuleType, name: str) -> str:
    return f"{module.__name__}{name}".replace(".", "").lower()


def _code(lines: list[str]) -> str:
    """Return a fenced block. A comment that does not fit moves above its line."""
    wrapped = []
    for line in lines:
        indent = " " * (len(line) - len(line.lstrip()))
        code, mark, comment = line.strip().partition("  # ")
        if mark and len(line) <= _WIDTH:
            wrapped.append(line)
            continue
        if mark:
            wrapped.append(_wrap(comment, f"{indent}# ", f"{indent}# "))
        wrapped.append(_wrap(code, indent, f"{indent}    "))
    return "\n".join(["```text", *wrapped, "```"])


def _wrap(text: str, first: str = "", rest: str = "") -> str:
    return textwrap.fill(
        " ".join(text.split()),
        _WIDTH,
        initial_indent=first,
        subsequent_indent=rest,
        break_long_words=False,
        break_on_hyphens=False,
    )


if __name__ == "__main__":
    PAGE.write_text(render(), encoding="utf-8")
