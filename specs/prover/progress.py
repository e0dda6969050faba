"""Why "the goal holds, or a step is due" is liveness: the due steps are real, and they run out.

A state has reached some of finitely many milestones. No step of `Next` loses one. Each due step is a step of `Next`
that gains one, and so changes the state. So there are finitely many due steps in a behaviour, and under
`WF_vars(Due)` it comes again and again to a state in which none is enabled. There the goal holds.
"""

from collections.abc import Iterator
from dataclasses import replace

from .definedness import DUE, condition
from .syntax import DISJUNCTION, Definition, Node
from .terms import FALSE, TRUE, Sort, Term, Unsupported, all_of, any_of, implies, integer, less, negate
from .theory import TYPES, Obligation, Theory, action_name
from .translate import Scope, Step, evaluate, pick, steps, variables_of
from .values import (
    Function,
    Maybe,
    Sequence,
    Set,
    Tuple,
    Value,
    as_function,
    as_maybe,
    as_number,
    as_sequence,
    as_set,
    equal,
    interval,
    mismatch,
)

MILESTONES = "Milestones"
"""A proof module defines this if its variables will not do, because one of them goes back."""
FACTS = (TYPES, "ProgressLemma")
"""The invariants that are taken as known, if the module proves them."""


def _keeps(shape: Value, old: Value, new: Value) -> Term:
    """A milestone is a member of a set, a key of a function, a value in place of None, or a sequence's first item."""
    match shape:
        case Maybe():
            return implies(as_maybe(new).is_none, as_maybe(old).is_none)
        case Set():
            return as_set(old).every(as_set(new).has)
        case Sequence():
            return implies(*(less(integer(0), as_sequence(it).length) for it in (old, new)))
        case Function(_, at):
            f, g = as_function(old), as_function(new)
            return f.domain.every(lambda it: all_of([g.domain.has(it), _keeps(at(it), f.at(it), g.at(it))]))
        case Tuple(items) if isinstance(old, Tuple) and isinstance(new, Tuple):
            return all_of(_keeps(*it) for it in zip(items, old.items, new.items, strict=True))
    return TRUE


def _are_finite(milestones: Value, rounds: Set) -> Term:
    """Every sort but the numbers is finite."""

    def is_bounded(key: Value) -> Term:
        match key:
            case Term():
                return rounds.has(key) if key.sort is Sort.INT else TRUE
            case Tuple(items):
                return all_of(map(is_bounded, items))
        raise mismatch(key, "a milestone")

    match milestones:
        case Set():
            return milestones.every(is_bounded)
        case Function(domain, at):
            return domain.every(lambda it: all_of([is_bounded(it), _are_finite(at(it), rounds)]))
        case Tuple(items):
            return all_of(_are_finite(it, rounds) for it in items)
    return TRUE


def _is_a_step(due: Step, action: Node, state: Scope) -> Term:
    """A solver finds the processes and numbers for `Next` to pick. Sets and functions come from the due step."""
    offered = [evaluate(*it) for it in due.arguments]
    offered += [it.domain for it in offered if isinstance(it, Function)]
    alike = (it for it in steps(action, state, offered) if it.unchanged == due.unchanged)
    changed = [name for name in state.now if name not in due.unchanged]
    return any_of(it.then(*(equal(it.assigned[v], due.assigned[v]) for v in changed)).is_possible() for it in alike)


def _fairness(theory: Theory) -> tuple[Node, Node]:
    spec, due = theory.module.definition("Spec").body, theory.module.definition(DUE)
    for fairness in (it for it in spec.conjuncts() if it.is_built_in("$WF")):
        frame, action = fairness.args
        if action.definition is due and sorted(variables_of(frame)) == sorted(theory.module.variables):
            return frame, action
    raise Unsupported(f"{spec.place}: a Spec without `WF_vars({DUE})`")


def _alternatives(action: Node) -> Iterator[Definition]:
    """The named actions that it is a disjunction of."""
    if action.definition:
        yield action.definition
        yield from _alternatives(action.definition.body)
    elif action.is_built_in("$BoundedExists", *DISJUNCTION):
        yield from (it for arg in action.args for it in _alternatives(arg))


def _awaited(node: Node, scope: Scope, guard: Term, due: set[Definition]) -> Iterator[tuple[Node, Scope, Term]]:
    """Each action that it finds enabled and that is no disjunct of `Due`, with what bounds its arguments."""
    if all(it.args[0].definition in due for it in node.parts() if it.is_built_in("ENABLED")):
        return
    if node.is_built_in("ENABLED"):
        yield node.args[0], scope, guard
        return
    for moves, inner in pick(node.binders, scope):
        for arg in node.args:
            yield from _awaited(arg, inner, Step().then(guard, *moves).guard(), due)
    if node.definition:
        yield from _awaited(node.definition.body, scope.enter(node.definition, node.args), guard, due)


def _due_steps(theory: Theory, due: Node) -> Iterator[Step]:
    """Those of `Due`, and of any other action that a claim of the specification itself waits for."""
    yield from steps(due, theory.state)
    alternatives = set(_alternatives(due))
    for claim in (it.claim for it in theory.theorems.values() if it.claim.home == theory.name):
        for action, scope, guard in _awaited(claim.body, theory.state, TRUE, alternatives):
            if action.definition and action.definition is theory.next.definition:
                raise Unsupported(f"{action.place}: `ENABLED {action.text()}`, which a faulty process can make true")
            yield from (it.then(guard) for it in steps(action, scope))


def obligations(theory: Theory) -> Iterator[Obligation]:
    (frame, due), state = _fairness(theory), theory.state
    known = theory.known(it for name, it in theory.theorems.items() if name in FACTS)
    milestones = own.body if (own := theory.module.definitions.get(MILESTONES)) else frame
    old, rounds = (
        evaluate(milestones, state),
        interval(integer(0), as_number(theory.constants.get("Rounds", integer(0)))),
    )
    yield Obligation(
        "the milestones are finite", known, all_of([condition(milestones, state), _are_finite(old, rounds)])
    )

    def after(step: Step) -> Value:
        return evaluate(milestones, replace(state, now=step.assigned))

    for step in (it for it in theory.steps if it.guard() is not FALSE):
        yield Obligation(
            f"{action_name(step)} loses no milestone", [*known, step.guard()], _keeps(old, old, after(step))
        )
    for step in (it for it in _due_steps(theory, due) if it.guard() is not FALSE):
        name, hypotheses = f"a due {action_name(step)}", [*known, step.guard()]
        yield Obligation(f"{name} is a step of Next", hypotheses, _is_a_step(step, theory.next, state), True)
        yield Obligation(f"{name} gains a milestone", hypotheses, negate(_keeps(old, after(step), old)))
