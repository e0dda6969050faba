"""What the correct processes heard and said in one run, as `abalab replay --journal` prints it."""

import json
import re
from dataclasses import dataclass
from typing import Any, NamedTuple


class Entry(NamedTuple):
    process: int
    verb: str
    """One of hears, says, outputs and halts."""
    peer: int | None
    """The sender or the one recipient. None is a neighbouring layer, or everyone."""
    message: Any
    """As serde writes it."""


@dataclass(frozen=True)
class Journal:
    model: str
    """A model of the checker, or "node" for the whole stack."""
    n: int
    t: int
    faulty: frozenset[int]
    variant: str | None
    """A variant or a mutant."""
    case: str
    """As the checker names it. A run of the whole stack says in the same words who announces early."""
    entries: list[Entry]
    ended: bool
    """Whether the checker holds that nothing more is sure to happen."""

    @staticmethod
    def parse(line: str) -> "Journal":
        stored = json.loads(line)
        entries = []
        for entry in map(Entry._make, stored.pop("entries")):
            if entry.verb != "is":
                entries.append(entry)
            elif "halted" in entry.message:
                entries.append(Entry(entry.process, "halts", None, None))
        return Journal(**stored | {"entries": entries, "faulty": frozenset(stored["faulty"])})

    @property
    def prime(self) -> int:
        return 251 if self.model == "node" else checking_prime(self.n)

    @property
    def early(self) -> frozenset[int]:
        """The correct processes that follow the early order."""
        named = re.search(r"\{([^{}]*)\} announce early", self.case)
        return frozenset(map(int, re.findall(r"\d+", named[1] if named else "")))

    @property
    def correct(self) -> list[int]:
        return [i for i in range(1, self.n + 1) if i not in self.faulty]


def checking_prime(n: int) -> int:
    """The order of the field that the checker's models use."""
    return next(prime for prime in (5, 7, 251) if prime > n)


def members(mask: int) -> frozenset[int]:
    """A set of processes, as serde writes it."""
    return frozenset(i + 1 for i in range(mask.bit_length()) if mask >> i & 1)
