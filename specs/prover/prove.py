"""Sends each obligation of a theorem to both solvers."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cache

from runner.report import Result

from . import premises, progress, solvers
from .encode import refutation
from .smtlib import script
from .solvers import Answer, Verdict
from .terms import Unsupported, negate
from .theory import Obligation, Theorem, Theory

LIMITS_SECONDS = (3.0, 60.0)
"""Of CPU time. Each solver gets the first, and the second only if neither has settled the obligation."""


@dataclass
class Attempt:
    obligations: int = 0
    failures: list[str] = field(default_factory=list)
    settled_alone: list[str] = field(default_factory=list)

    def notes(self) -> list[str]:
        return [f"{self.obligations} obligation{'' if self.obligations == 1 else 's'}", *self.settled_alone]


def question(obligation: Obligation) -> str:
    """Unsatisfiable only if the obligation holds at every size."""
    return script(refutation([*obligation.hypotheses, negate(obligation.goal)], obligation.by_counting))


@cache
def ask_both(text: str) -> dict[str, Answer]:
    for seconds in LIMITS_SECONDS:
        answers = {solver: solvers.ask(solver, text, seconds) for solver in solvers.SOLVERS}
        if any(it.verdict in (Verdict.UNSATISFIABLE, Verdict.SATISFIABLE) for it in answers.values()):
            break
    return answers


def describe(answer: Answer) -> str:
    if answer.verdict is Verdict.SATISFIABLE:
        return f"a model with {answer.size}" if answer.size else "a model"
    return "proved" if answer.verdict is Verdict.UNSATISFIABLE else answer.verdict.value


def settle(obligations: Iterable[Obligation]) -> Attempt:
    """An obligation holds if a solver proves it and neither has a model."""
    result, cases = Attempt(), Counter[str]()
    for obligation in obligations:
        cases[obligation.case] += 1
        case = obligation.case + (f" #{cases[obligation.case]}" if cases[obligation.case] > 1 else "")
        answers = ask_both(question(obligation))
        provers = [solver for solver, it in answers.items() if it.verdict is Verdict.UNSATISFIABLE]
        result.obligations += 1
        if not provers or any(it.verdict is Verdict.SATISFIABLE for it in answers.values()):
            result.failures.append(f"{case}: " + "; ".join(f"{name}: {describe(it)}" for name, it in answers.items()))
        elif len(provers) < len(answers):
            result.settled_alone.append(f"{case} by {provers[0]} alone")
    return result


def attempt(theory: Theory, theorem: Theorem) -> Attempt:
    """Of a lemma from Coq, the solvers show only that it is defined."""
    try:
        return settle([*theory.definedness(theorem), *([] if theorem.coq else theory.obligations(theorem))])
    except Unsupported as error:
        return Attempt(failures=[f"the prover does not know {error}"])


def prove(theory: Theory, names: list[str]) -> Iterator[Result]:
    """A line for each of these theorems. One that rests on a failed theorem fails too."""
    attempts: dict[str, Attempt] = {}
    for name in names:
        theorem = theory.theorems[name]
        for other in theorem.support().values():
            if other.name not in attempts:
                attempts[other.name] = attempt(theory, other)
        own = attempts[name]
        if theorem.coq and not own.failures:
            continue
        broken = [it for it in theorem.support() if it != name and attempts[it].failures]
        notes = own.notes()
        if assumed := [it.name for it in theorem.support().values() if it.coq]:
            notes.append(f"assumes {', '.join(assumed)}")
        if given := premises.given(theory):
            notes.append(f"given {', '.join(given)}")
        problems = own.failures + ([f"it rests on {', '.join(broken)}"] if broken else [])
        yield Result(f"{theory.name}!{name}: {'; '.join(notes)}", problems)
    if theory.module.variables:
        # These have the module's invariants as hypotheses.
        broken = [name for name, it in attempts.items() if it.failures and theory.theorems[name].is_safety]
        for what, obligations in (
            ("the specification is defined", theory.well_defined()),
            ("due steps are steps of Next, and run out", progress.obligations(theory)),
        ):
            own = settle(obligations)
            problems = own.failures + ([f"it rests on {', '.join(broken)}"] if broken else [])
            yield Result(f"{theory.name}: {what}: {'; '.join(own.notes())}", problems)
