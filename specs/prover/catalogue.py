"""The proof modules, and the small sizes at which each is held against TLC."""

from dataclasses import dataclass, field

from .data import Data, row

ATOMS = ("a", "b")
_INSTANCES = [row([1, "a"]), row([2, "a"]), row([2, "b"])]


@dataclass(frozen=True)
class Size:
    """The last `faulty` processes are faulty. A size may break n > 3t, so that theorems are false there too."""

    n: int
    t: int
    faulty: int
    constants: dict[str, Data] = field(default_factory=dict)
    has_few_successors: bool = True
    """Otherwise only the formulas are compared, and not the steps."""

    def is_resilient(self) -> bool:
        return self.n > 3 * self.t and self.faulty <= self.t

    def values(self) -> dict[str, Data]:
        faulty = frozenset(range(self.n - self.faulty + 1, self.n + 1))
        return {"N": self.n, "T": self.t, "Faulty": faulty, "Atom": frozenset(ATOMS), **self.constants}

    def __str__(self) -> str:
        return f"n={self.n}, t={self.t}" + (f", {self.faulty} faulty" if self.faulty != self.t else "")


def _usual(**constants: Data) -> list[Size]:
    return [Size(4, 1, 1, constants), Size(4, 1, 2, constants)]


LAYERS: dict[str, list[Size]] = {
    "ACast": _usual(Value=frozenset(ATOMS)),
    "Vote": _usual(),
    "ABA": _usual(Rounds=3, AnnounceEarly=True),
    "Halting": _usual(),
    "Subset": _usual(Value=frozenset(ATOMS)),
    "ICC": [Size(4, 1, 1, has_few_successors=False), Size(3, 1, 1)],
    "IVSS": [Size(4, 1, 1, {"P": 5}, has_few_successors=False), Size(3, 1, 1, {"P": 5})],
    "Certification": _usual(P=5, Rounds=2, Instance=frozenset(_INSTANCES), Suspects=row(_INSTANCES[-1:])),
}
"""Each has the module `<layer>Proof`. Its first size is resilient, and there every step must be possible."""

LIBRARIES: dict[str, list[Size]] = {
    "Proof": [Size(4, 1, 1), Size(5, 1, 1), Size(7, 2, 2)],
    "CoreLemma": [Size(4, 1, 1), Size(5, 1, 1), Size(7, 2, 2)],
    "RowLemmas": [Size(4, 1, 1, {"P": 5}), Size(5, 1, 1, {"P": 7}), Size(7, 2, 2, {"P": 11})],
}
"""Modules of lemmas. TLC checks those that come from Coq at these sizes, at which the thresholds differ."""

SAMPLED = {
    "[S -> Quorums]": (7, "Tables(S)"),
    "Partial(Proc, Nat)": (4, "FewSummands"),
    "Partial(Proc, Row \\cup {None})": (4, "FewDealings"),
    "[Correct -> Row]": (5, "Dealings(Correct)"),
    "[S -> Row]": (5, "Dealings(S)"),
    "[S -> Row \\cup {None}]": (5, "PartDealings(S)"),
    "[1..c -> Tolls]": (5, "TollRuns(c)"),
}
"""For a set of a lemma's arguments: the n from which it is too large for TLC, and the part that TLC then takes."""


def module_of(name: str) -> str:
    return f"{name}Proof" if name in LAYERS else name
