"""When an expression is defined: read from left to right, it meets nothing at which TLC would stop with an error.

The translation is exact for a defined expression, and gives an arbitrary value to any other. So each condition
here is an obligation, without which nothing is proved.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from . import terms
from .operators import PRECONDITIONS, TAKES_NONE, is_present
from .syntax import AT, CONJUNCTION, DISJUNCTION, Level, Node
from .terms import FALSE, TRUE, Term, all_of, implies, negate
from .translate import AnyValue, Argument, Move, Old, Scope, evaluate, for_all, pick, readings, special, truth
from .values import Value, as_function

DUE = "Due"
"""The action that is shown once to be defined in every reachable state, and not again for each `ENABLED Due`."""


def condition(node: Node, scope: Scope) -> Term:
    """It is defined, and is not None."""
    return _simplified(_usable(node, scope), frozenset())


def action_conditions(action: Node, scope: Scope, level: Level) -> Iterator[tuple[str, Term]]:
    """One for each expression that is read on some way through an action, with its place."""
    for after, node, inner, may_be_none in readings(action, scope, level):
        result = defined(node, inner) if may_be_none else _usable(node, inner)
        yield node.place, _simplified(_whenever(after.moves, result), frozenset())


def _whenever(moves: Sequence[Move], result: Term) -> Term:
    """A function that is picked stays a free symbol, which in a goal stands for every one."""
    for move in reversed(moves):
        if isinstance(move, Term):
            result = implies(move, result)
        elif isinstance(move, AnyValue):
            result = terms.forall([move.variable], result)
    return result


def _usable(node: Node, scope: Scope) -> Term:
    # A formula is never None, and one with an `ENABLED` in it is slow to evaluate.
    if node.definition and not special(node.definition):
        return _usable(node.definition.body, scope.enter(node.definition, node.args))
    if node.is_built_in(*CONJUNCTION, *DISJUNCTION, "=>", "\\lnot", "ENABLED", "$BoundedForall", "$BoundedExists"):
        return defined(node, scope)
    return all_of([defined(node, scope), is_present(evaluate(node, scope))])


def defined(node: Node, scope: Scope) -> Term:
    if node.parameter:
        bound = scope.look_up(node.parameter)
        return defined(bound.node, replace(scope, parameters=bound.parameters)) if isinstance(bound, Argument) else TRUE
    if node.definition and not special(node.definition):
        return defined(node.definition.body, scope.enter(node.definition, node.args))
    if node.binders:
        return _bound(node, scope)
    match node.name, node.args:
        case op, args if op in (*CONJUNCTION, *DISJUNCTION, "=>"):
            return _in_turn(args, scope, goes_on_if=op not in DISJUNCTION)
        case "$IfThenElse", [test, yes, no]:
            return all_of(
                [_usable(test, scope), terms.choose(truth(test, scope), *(defined(it, scope) for it in (yes, no)))]
            )
        case "'", [inner]:
            return defined(inner, scope.primed())
        case "ENABLED", [action]:
            if action.name == DUE and action.definition and action.definition.is_global:
                return TRUE
            return all_of(it for _, it in action_conditions(action, scope, Level.ACTION))
        case "$Except", [function, Node(args=[path, new])]:
            return all_of([defined(function, scope), _updated(evaluate(function, scope), path.args, new, scope)])
        case "$SetEnumerate" | "$Tuple", items:
            return all_of(defined(it, scope) for it in items)
        case "$RcdConstructor", fields:
            return all_of(defined(it.args[1], scope) for it in fields)
        case "$SetOfRcds", fields:
            return all_of(_usable(it.args[1], scope) for it in fields)
        case "$RcdSelect", [record, _]:
            return _usable(record, scope)
    lenient = TAKES_NONE.get(node.name, [])
    parts = [(defined if place in lenient else _usable)(arg, scope) for place, arg in enumerate(node.args)]
    if node.args and node.name in PRECONDITIONS:
        parts.append(PRECONDITIONS[node.name](*(evaluate(arg, scope) for arg in node.args)))
    return all_of(parts)


def _bound(node: Node, scope: Scope) -> Term:
    """TLC may take the members of a set in any order, so the body must be defined for all."""
    [body] = node.args
    inside = defined if node.is_built_in("$SetOfAll", "$FcnConstructor") else _usable
    parts = [_usable(domain, scope) for _, domain in node.binders]
    parts += [_whenever(moves, inside(body, inner)) for moves, inner in pick(node.binders, scope)]
    if node.is_built_in("$BoundedChoose"):
        parts.append(negate(for_all(node.binders, scope, lambda inner: negate(truth(body, inner)))))
    return all_of(parts)


def _in_turn(operands: Sequence[Node], scope: Scope, goes_on_if: bool) -> Term:
    first, *rest = operands
    later = _in_turn(rest, scope, goes_on_if) if rest else TRUE
    if later is not TRUE:
        later = implies(truth(first, scope) if goes_on_if else negate(truth(first, scope)), later)
    return all_of([_usable(first, scope), later])


def _updated(old: Value, path: Sequence[Node], new: Node, scope: Scope) -> Term:
    if not path:
        return defined(new, scope.bind(AT, Old(old, scope.now)))
    function, key = as_function(old), evaluate(path[0], scope)
    inner = _updated(function.at(key), path[1:], new, scope)
    return all_of([is_present(old), defined(path[0], scope), function.domain.has(key), inner])


def _simplified(term: Term, known: frozenset[Term]) -> Term:
    """Most conditions only repeat an earlier guard, and need no solver."""
    if term in known or negate(term) in known:
        return TRUE if term in known else FALSE
    match term.op:
        case "not":
            return negate(_simplified(term.args[0], known))
        case "or":
            return negate(_simplified(all_of(map(negate, term.args)), known))
        case "exists":
            return terms.exists(
                term.bound, _simplified(term.args[0], frozenset(it for it in known if it.free.isdisjoint(term.bound)))
            )
        case "and":
            parts = []
            for arg in term.args:
                parts.append(_simplified(arg, known))
                known = known.union(terms.conjuncts(arg))
            return all_of(parts)
    return term
