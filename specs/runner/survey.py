"""One search by TLC that gives a verdict for every property of a scope, and its outcomes."""

import re
from dataclasses import dataclass

from .scopes import Scope, kebab
from .tlc import LONG_RUN, SHORT_RUN, Tlc, module

# Claims that some run reaches a state; a TLC configuration has no place for them.
REACHABLE = {"MCIVSS": ["EventE"]}


@dataclass(frozen=True)
class Survey:
    """Properties have the names that `abalab check` prints."""

    holds: dict[str, bool]
    broken: list[str]
    """The invariants that do not hold."""
    vacuous: list[str]
    outcomes: set[tuple[str, ...]]
    states: int


def survey(tlc: Tlc, scope: Scope) -> Survey:
    """Runs the module's own configuration, but notes each violation and goes on."""
    invariants, reachable = scope.invariants(), REACHABLE.get(scope.module, [])
    sought = [f"~{name}" for name in invariants] + [f"{name}Witness" for name in invariants] + reachable
    main = {"Survey": module("Survey", scope.module, watcher(sought))}
    jvm = SHORT_RUN if scope.reduced and scope.n == 4 else LONG_RUN
    search = tlc.search("Survey", scope.config(["Watch"]), main, jvm=jvm)
    found = set(re.findall(r'^"found (.*)"', search.output, re.M))
    outcomes = re.findall(r'^"outcome\|(.*)"', search.output, re.M)
    return Survey(
        holds={kebab(name): f"~{name}" not in found for name in invariants}
        | {kebab(name): name in found for name in reachable},
        broken=[kebab(name) for name in invariants if f"~{name}" in found],
        vacuous=[kebab(name) for name in invariants if f"{name}Witness" not in found],
        outcomes={tuple(sorted(outcome.replace("bottom", "⊥").split("|"))) for outcome in outcomes},
        states=search.states,
    )


def combine(parts: list[Survey]) -> Survey:
    """A property of a model holds if it does in each part that has it. The first part has the outcomes."""
    return Survey(
        holds={name: all(it.holds.get(name, True) for it in parts) for part in parts for name in part.holds},
        broken=[name for part in parts for name in part.broken],
        vacuous=[name for part in parts for name in part.vacuous],
        outcomes=parts[0].outcomes,
        states=sum(part.states for part in parts),
    )


def watcher(sought: list[str]) -> str:
    """An invariant that always holds, and prints each predicate and outcome when first seen."""
    looks = "\n".join(
        f"    /\\ IF ~TLCGet({slot}) /\\ {predicate}"
        f' THEN TLCSet({slot}, TRUE) /\\ PrintT("found {predicate}") ELSE TRUE'
        for slot, predicate in enumerate(sought, start=2)
    )
    return f"""
ASSUME TLCSet(1, {{}}) /\\ \\A slot \\in 2..{len(sought) + 1} : TLCSet(slot, FALSE)
RECURSIVE Joined(_)
Joined(S) == IF S = {{}} THEN "" ELSE "|" \\o Outcome[Min(S)] \\o Joined(S \\ {{Min(S)}})
Watch ==
{looks}
    /\\ IF Given(Outcome) = Correct /\\ Outcome \\notin TLCGet(1)
       THEN TLCSet(1, TLCGet(1) \\cup {{Outcome}}) /\\ PrintT("outcome" \\o Joined(Correct)) ELSE TRUE
"""
