"""TOML laid out for people to edit: comments, dotted keys, and a row of numbers on one line."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import tomli_w

_WIDTH = 100


class Section(NamedTuple):
    path: tuple[str, ...]
    keys: Mapping[str, Any]
    comment: str = ""


def toml_text(sections: Sequence[Section]) -> str:
    blocks = []
    for path, keys, comment in sections:
        lines = [f"# {line}" for line in comment.splitlines()]
        lines += [f"[{_dotted(path)}]"] if path else []
        blocks.append("\n".join([*lines, *_assignments((), keys)]) + "\n")
    return "\n".join(blocks)


def sections_of(table: Mapping[str, Any], path: tuple[str, ...] = ()) -> list[Section]:
    """Each table under a heading of its own, so that a person can add keys to any of them."""
    keys = {key: value for key, value in table.items() if not isinstance(value, Mapping)}
    sections = [Section(path, keys)] if keys or not table else []
    for key in (key for key in table if key not in keys):
        sections += sections_of(table[key], (*path, key))
    return sections


def _assignments(path: tuple[str, ...], table: Mapping[str, Any]) -> Iterator[str]:
    for key, value in table.items():
        line = f"{_dotted((*path, key))} = {inline(value)}"
        is_table = isinstance(value, Mapping) and value
        if is_table and (len(line) > _WIDTH or (len(value) == 1 and "model" not in value)):
            yield from _assignments((*path, key), value)
        elif len(line) > _WIDTH and isinstance(value, list) and isinstance(value[0], str):
            yield f"{_dotted((*path, key))} = ["
            yield from (f"    {inline(text)}," for text in value)
            yield "]"
        else:
            yield line


def inline(value: Any) -> str:
    if isinstance(value, Mapping):
        pairs = (f"{_dotted((key,))} = {inline(item)}" for key, item in value.items())
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(inline, value))}]"
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return tomli_w.dumps({"x": value}).removeprefix("x = ").rstrip("\n")


def _dotted(path: tuple[str, ...]) -> str:
    return ".".join(tomli_w.dumps({key: 0}).removesuffix(" = 0\n") for key in path)


def plain(value: Any) -> Any:
    """With Python's part numbers, short enough to read."""
    if isinstance(value, Mapping):
        return {key: plain(part) for key, part in value.items()}
    if isinstance(value, np.ndarray | list):
        return [plain(part) for part in value]
    if isinstance(value, float):
        return float(f"{value:.7g}")
    return value.item() if isinstance(value, np.generic) else value
