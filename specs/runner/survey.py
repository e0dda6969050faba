"""One search by TLC that gives a verdict for every property of a layer, and its outcomes."""

import re
from dataclasses import dataclass

from .tlc import SPECS, Tlc

Outcomes = set[tuple[str, ...]]


@dataclass(frozen=True)
class Case:
    """A model of `abalab check`, and the module that specifies it."""

    model: str
    module: str
    variant: str | None = None
    breaks: str | None = None
    """The property that the variant is known to break."""

    def __str__(self) -> str:
        return f"{self.model} --variant {self.variant}" if self.variant else self.model


CASES = [
    Case("acast", "ACast"),
    Case("ivss", "IVSS"),
    Case("ivss", "IVSS", "outsider-rows", "wrong-output-exposes-pairs"),
    Case("certification", "Certification"),
    Case("certification", "Certification", "late-ready", "exposed-pair-excluded"),
    Case("coin", "ICC"),
    Case("coin", "ICC", "unsized-attach", "attach-has-correct-dealer"),
    Case("coin", "ICC", "unchecked-core", "common-core"),
    Case("secrecy", "ICC"),
    Case("secrecy", "ICC", "reveal-on-request", "secrets-stay-closed"),
    Case("vote", "Vote"),
    Case("vote", "Vote", "unsized-votes", "unanimity"),
    Case("aba", "ABA"),
    Case("aba", "ABA", "complete-with-input", "agreement"),
    Case("halting", "Halting"),
    Case("halting", "Halting", "halt-on-output", "all-decide-and-halt"),
]

# Claims that some run reaches a state; a TLC configuration has no place for them.
REACHABLE = {"IVSS": ["EventE"]}


@dataclass(frozen=True)
class Survey:
    holds: dict[str, bool]
    """By the name that `abalab check` prints."""
    vacuous: list[str]
    outcomes: Outcomes
    states: int
    seconds: float


def kebab(name: str) -> str:
    return re.sub(r"(?<!^)(?=[A-Z])", "-", name).lower()


def camel(name: str) -> str:
    return name.title().replace("-", "")


def survey(tlc: Tlc, module: str, variant: str | None) -> Survey:
    """Runs the module's own configuration, but notes each violation and goes on."""
    text = (SPECS / "models" / f"MC{module}.cfg").read_text(encoding="utf-8-sig")
    config, _, listed = text.partition("INVARIANTS")
    if variant:
        config = re.sub(rf"\b({camel(variant)}\s*=\s*)FALSE", r"\1TRUE", config)
    invariants = re.sub(r"\\\*.*", "", listed).split()
    reachable = REACHABLE.get(module, [])
    sought = [f"~{name}" for name in invariants] + [f"{name}Witness" for name in invariants] + reachable
    search = tlc.search(f"MC{module}", watcher(sought), config + "INVARIANT Watch\n")
    found = {note[1] for note in search.notes if note[0] == "found"}
    holds = {kebab(name): f"~{name}" not in found for name in invariants}
    holds |= {kebab(name): name in found for name in reachable}
    outputs = (note[1:] for note in search.notes if note[0] == "outcome")
    return Survey(
        holds=holds,
        vacuous=[kebab(name) for name in invariants if f"{name}Witness" not in found],
        outcomes={tuple(sorted(o.replace("bottom", "⊥") for o in outcome)) for outcome in outputs},
        states=search.states,
        seconds=search.seconds,
    )


def watcher(sought: list[str]) -> str:
    """An invariant that always holds, and notes each predicate and outcome when first seen."""
    looks = "\n".join(
        f'    /\\ IF ~TLCGet({slot}) /\\ {predicate}'
        f' THEN TLCSet({slot}, TRUE) /\\ Note("found|{predicate}") ELSE TRUE'
        for slot, predicate in enumerate(sought, start=2)
    )
    return f"""
ASSUME TLCSet(1, {{}}) /\\ \\A slot \\in 2..{len(sought) + 1} : TLCSet(slot, FALSE)
RECURSIVE Joined(_)
Joined(S) == IF S = {{}} THEN "" ELSE "|" \\o Outcome[Min(S)] \\o Joined(S \\ {{Min(S)}})
Watch ==
{looks}
    /\\ IF Given(Outcome) = Correct /\\ Outcome \\notin TLCGet(1)
       THEN TLCSet(1, TLCGet(1) \\cup {{Outcome}}) /\\ Note("outcome" \\o Joined(Correct)) ELSE TRUE
"""
