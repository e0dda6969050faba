"""Shows that no proof holds only because its hypotheses contradict each other."""

import random
from collections import defaultdict

from runner.report import Result

from . import solvers, terms
from .catalogue import Size
from .compare import WALK_LENGTH
from .encode import refutation
from .machine import Machine
from .smtlib import script
from .solvers import Verdict
from .terms import FALSE
from .theory import Form, Obligation, Theory, action_name
from .translate import Step, truth
from .values import as_number

MAX_WALKS = 100
MODEL_SECONDS = 0.5


def _own(theory: Theory) -> list[tuple[str, Obligation]]:
    theorems = (it for it in theory.theorems.values() if it.form is not Form.LEMMA)
    return [(it.name, obligation) for it in theorems for obligation in theory.obligations(it)]


def _is_an_erratum(theory: Theory, step: Step) -> bool:
    """The action is switched off by a constant."""
    names = step.action.body.mentions() if step.action else set()
    return step.guard() is FALSE and any(theory.constants.get(name) is FALSE for name in names)


def witnessed(theory: Theory, size: Size) -> Result:
    """Walks until every step is taken and each witness of the proof seen. Evaluates the obligations on the way."""
    machine, chance, problems = Machine(theory, size), random.Random(theory.name), []
    obligations = _own(theory)
    waiting: dict[int, list[tuple[str, Obligation]]] = defaultdict(list)
    any_step = next(it for it in theory.steps if it.guard() is not FALSE)
    for name, obligation in obligations:
        waiting[id(obligation.step or any_step)].append((name, obligation))
    untaken = {id(it): it for it in (*theory.starts, *theory.steps) if not _is_an_erratum(theory, it)}
    actions = {action_name(it) for it in theory.steps if id(it) in untaken}

    def taking(step: Step) -> None:
        untaken.pop(id(step), None)
        for name, obligation in waiting.pop(id(step), []):
            if not all(machine.world.term(it)() for it in (*obligation.hypotheses, obligation.goal)):
                problems.append(f"{name}, {obligation.case}: a hypothesis or the goal is false in a reachable state")

    own = (it for it in theory.witnesses if it.home == theory.module.name)
    unseen = {it.name: machine.world.term(truth(it.body, theory.state)) for it in own}
    for _ in range(MAX_WALKS):
        for _ in machine.walk(chance, WALK_LENGTH, taking) if untaken or unseen else ():
            unseen = {name: test for name, test in unseen.items() if not test()}
    problems += [f"no walk reaches {name}" for name in unseen]
    problems += [f"no walk takes a case of {action_name(it)}" for it in untaken.values()]
    what = f"walks take every case of all {len(actions)} actions, and meet the hypotheses of {len(obligations)}"
    return Result(f"{theory.name} at {size}: {what} obligations", problems)


def encoded(theory: Theory, size: Size) -> Result:
    """The encoding adds facts of its own, and z3 must find no contradiction in those either."""
    given = (("N", size.n), ("T", size.t))
    sized = [terms.equals(as_number(theory.constants[name]), terms.integer(value)) for name, value in given]
    problems, models, obligations = [], 0, _own(theory)
    for name, obligation in obligations:
        verdict = solvers.ask(
            "z3", script(refutation([*obligation.hypotheses, *sized], obligation.by_counting)), MODEL_SECONDS
        ).verdict
        models += verdict is Verdict.SATISFIABLE
        if verdict is Verdict.UNSATISFIABLE:
            problems.append(f"{name}, {obligation.case}: the hypotheses contradict each other")
    what = f"z3 has a model of the encoded hypotheses of {models} of {len(obligations)} obligations, and refutes none"
    return Result(f"{theory.name} at {size}: {what}", problems)
