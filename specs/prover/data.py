"""Plain TLA+ values, as TLC reads and prints them."""

import re
from collections.abc import Hashable, Iterable, Iterator
from typing import TypeAlias

from runner.tools import ToolError

Data: TypeAlias = Hashable
"""None, a Boolean, a number, a string, a frozenset or a `Table`."""


class Table(dict[Data, Data]):
    """A function. As in TLA+, so is a tuple or a record. It is not changed once made."""

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))


def row(items: Iterable[Data]) -> Table:
    return Table(enumerate(items, start=1))


def show(value: Data) -> str:
    match value:
        case bool():
            return str(value).upper()
        case str():
            return f'"{value}"'
        case frozenset():
            return f"{{{', '.join(sorted(map(show, value)))}}}"
        case Table() if value.keys() == set(range(1, len(value) + 1)):
            return f"<<{', '.join(show(value[place + 1]) for place in range(len(value)))}>>"
        case Table():
            return f"({' @@ '.join(sorted(f'{show(key)} :> {show(it)}' for key, it in value.items()))})"
    return str(value)


_TOKEN = re.compile(r'<<|>>|\|->|:>|@@|\.\.|-?\w+|"[^"]*"|\S')
_CLOSERS = {"<<": ">>", "{": "}", "(": ")", "[": "]"}
_WORDS: dict[str, Data] = {"TRUE": True, "FALSE": False, "None": None}


def parse(text: str) -> Data:
    tokens = _TOKEN.findall(text)[::-1]

    def items(closer: str) -> Iterator[Data]:
        while tokens[-1] != closer:
            if tokens[-1] in (",", "@@", ":>"):
                tokens.pop()
            if len(tokens) > 1 and tokens[-2] == "|->":
                yield tokens.pop()
                tokens.pop()
            yield value()
        tokens.pop()

    def value() -> Data:
        token: str = tokens.pop()
        if token in _CLOSERS:
            parts = list(items(_CLOSERS[token]))
            if token in ("(", "["):
                return Table(zip(parts[::2], parts[1::2], strict=True))
            return row(parts) if token == "<<" else frozenset(parts)
        if token in _WORDS or token.startswith('"'):
            return _WORDS.get(token, token.strip('"'))
        if tokens and tokens[-1] == "..":
            tokens.pop()
            return frozenset(range(int(token), int(tokens.pop()) + 1))
        return int(token)

    try:
        return value()
    except (IndexError, ValueError) as error:
        raise ToolError(f"TLC printed a value that cannot be read: {text[:200]}") from error
