"""Evaluates TLA+ expressions into values, and actions into the ways of taking them."""

import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache
from typing import NamedTuple

from . import spaces, terms
from .operators import BUILT_IN, SPECIAL, Operator, image
from .syntax import AT, CONJUNCTION, DISJUNCTION, Definition, Kind, Level, Node, Parameter
from .terms import FALSE, TRUE, Sort, Term, Unsupported, all_of, any_of, negate
from .values import (
    UNDEFINED,
    Function,
    Record,
    Set,
    Undefined,
    Value,
    as_bool,
    as_function,
    as_set,
    equal,
    mismatch,
    scalar,
    select,
    unwrap,
)
from .values import Sequence as SequenceValue

State = Mapping[str, Value]


class Argument(NamedTuple):
    """Passed by name, as in TLA+: a prime around the parameter reaches into it."""

    node: Node
    parameters: Mapping[Parameter, "Meaning"]


class Old(NamedTuple):
    """What `@` stands for, and the state in which it does."""

    value: Value
    state: State


Meaning = Value | Argument | Old


@dataclass(frozen=True)
class Scope:
    constants: State
    now: State = field(default_factory=dict)
    next: State = field(default_factory=dict)
    parameters: Mapping[Parameter, Meaning] = field(default_factory=dict)

    def bind(self, parameter: Parameter, value: Meaning) -> "Scope":
        return replace(self, parameters={**self.parameters, parameter: value})

    def enter(self, definition: Definition, args: Sequence[Node]) -> "Scope":
        if definition.is_recursive:
            raise Unsupported(f"the recursion in {definition.name}")
        passed = {it: Argument(arg, self.parameters) for it, arg in zip(definition.parameters, args, strict=True)}
        # Every EXCEPT binds the same `@`, so the one here need not be the one that a LET meant.
        kept = {name: it for name, it in self.parameters.items() if name != AT}
        return replace(self, parameters={**kept, **passed})

    def look_up(self, parameter: Parameter) -> Value | Argument:
        bound = self.parameters.get(parameter)
        if bound is None or isinstance(bound, Old) and bound.state is not self.now:
            raise Unsupported(f"{parameter.name} inside a LET or under a prime")
        return bound.value if isinstance(bound, Old) else bound

    def primed(self) -> "Scope":
        return replace(self, now=self.next, next={})


def truth(node: Node, scope: Scope) -> Term:
    return as_bool(evaluate(node, scope))


def evaluate(node: Node, scope: Scope) -> Value:
    try:
        return _evaluate(node, scope)
    except Unsupported as error:
        if ".tla:" in str(error):
            raise
        raise Unsupported(f"{node.place}: {error}") from None


@cache
def special(definition: Definition) -> Operator | None:
    """The meaning of a definition that is not unfolded."""
    if not definition.is_global or not (found := SPECIAL.get((definition.home, definition.name))):
        return None
    if found.text not in (None, " ".join(it.text for it in (definition, *definition.body.uses()))):
        raise Unsupported(f"a definition of {definition.name} other than `{found.text}`")
    return found.meaning


def _evaluate(node: Node, scope: Scope) -> Value:
    if node.parameter:
        bound = scope.look_up(node.parameter)
        return (
            evaluate(bound.node, replace(scope, parameters=bound.parameters)) if isinstance(bound, Argument) else bound
        )
    if definition := node.definition:
        if meaning := special(definition):
            return meaning(*(evaluate(arg, scope) for arg in node.args))
        return evaluate(definition.body, scope.enter(definition, node.args))
    match node.kind:
        case Kind.NUMBER:
            return terms.integer(int(node.name))
        case Kind.CONSTANT if node.name in scope.constants:
            return scope.constants[node.name]
        case Kind.CONSTANT:
            raise Unsupported(f"the constant {node.name}, which no earlier ASSUME gives a set or a value")
        case Kind.VARIABLE if node.name in scope.now:
            return scope.now[node.name]
        case Kind.VARIABLE:
            raise Unsupported(f"a use of {node.name} before it has a value")
        case Kind.BUILT_IN if node.name in BUILT_IN:
            return BUILT_IN[node.name](*(evaluate(arg, scope) for arg in node.args))
        case Kind.BUILT_IN:
            return _form(node, scope)
    raise Unsupported(f'the string "{node.name}"')


def _form(node: Node, scope: Scope) -> Value:
    """The operators that bind variables, or do not evaluate all their arguments."""
    match node.name, node.args, node.binders:
        case op, args, _ if op in CONJUNCTION:
            return all_of(truth(arg, scope) for arg in args)
        case op, args, _ if op in DISJUNCTION:
            return any_of(truth(arg, scope) for arg in args)
        case "=>", [premise, conclusion], _:
            return terms.implies(truth(premise, scope), truth(conclusion, scope))
        case "$IfThenElse", [condition, yes, no], _:
            return select(truth(condition, scope), evaluate(yes, scope), evaluate(no, scope))
        case "'", [inner], _:
            return evaluate(inner, scope.primed())
        case "ENABLED", [action], _:
            return any_of(step.is_possible() for step in steps(action, scope))
        case "$BoundedForall", [body], binders:
            return for_all(binders, scope, lambda inner: truth(body, inner))
        case "$BoundedExists", [body], binders:
            return negate(for_all(binders, scope, lambda inner: negate(truth(body, inner))))
        case "$SubsetOf", [body], [(name, domain)]:
            return as_set(evaluate(domain, scope)).where(lambda it: truth(body, scope.bind(name, it)))
        case "$SetOfAll", [body], [(name, domain)]:
            return image(as_set(evaluate(domain, scope)), lambda it: evaluate(body, scope.bind(name, it)))
        case "$FcnConstructor", [body], [(name, domain)]:
            return Function(as_set(evaluate(domain, scope)), lambda it: evaluate(body, scope.bind(name, it)))
        case "$BoundedChoose", [body], [(name, domain)]:
            numbers = spaces.only(Sort.INT, evaluate(domain, scope))
            return _choice(numbers.where(lambda it: truth(body, scope.bind(name, it))))
        case "$Except", [function, Node(args=[path, new])], _:
            return _except(evaluate(function, scope), path.args, new, scope)
        case "$RcdConstructor", fields, _:
            return Record({it.args[0].name: evaluate(it.args[1], scope) for it in fields})
        case "$SetOfRcds", fields, _:
            return spaces.records({it.args[0].name: as_set(evaluate(it.args[1], scope)) for it in fields})
        case "$RcdSelect", [record, key], _:
            match unwrap(evaluate(record, scope)):
                case Record(values) if key.name in values:
                    return values[key.name]
                case Undefined():
                    return UNDEFINED
                case other:
                    raise mismatch(other, f"a record with {key.name}")
    raise Unsupported(f"this use of {node.name.removeprefix('$')}")


def for_all(binders: Sequence[tuple[Parameter, Node]], scope: Scope, body: Callable[[Scope], Term]) -> Term:
    if not binders:
        return body(scope)
    (name, domain), rest = binders[0], binders[1:]
    return as_set(evaluate(domain, scope)).every(lambda it: for_all(rest, scope.bind(name, it), body), name.name)


def _choice(candidates: Set) -> Term:
    """CHOOSE, of numbers. A solver knows the result only if one candidate of a written list fits."""
    x = terms.variable("x", Sort.INT)
    result = terms.opaque("choose", Sort.INT, terms.function([x], candidates.has(x)))
    for bound, guard, element in candidates.members():
        if not bound:
            only = terms.substitute(candidates.every(lambda it: equal(it, x)), {x: scalar(element, Sort.INT)})
            result = terms.choose(all_of([guard, only]), scalar(element, Sort.INT), result)
    return result


def _except(old: Value, path: Sequence[Node], new: Node, scope: Scope) -> Value:
    if not path:
        return evaluate(new, scope.bind(AT, Old(old, scope.now)))
    function, key = as_function(old), evaluate(path[0], scope)
    changed = _except(function.at(key), path[1:], new, scope)

    def at(it: Value) -> Value:
        return select(equal(it, key), changed, function.at(it))

    inner = unwrap(old)
    return SequenceValue(inner.length, at) if isinstance(inner, SequenceValue) else Function(function.domain, at)


class AnyMember(NamedTuple):
    """A function or a set that a step picks, as symbols of its own."""

    value: Value
    of: Set


class AnyValue(NamedTuple):
    variable: Term


Move = Term | AnyValue | AnyMember
"""A guard, or something that is picked."""


@dataclass(frozen=True)
class Step:
    """One way to take an action, as TLC finds them: from left to right, splitting at each disjunction."""

    action: Definition | None = None
    moves: tuple[Move, ...] = ()
    assigned: State = field(default_factory=dict)
    unchanged: frozenset[str] = frozenset()
    arguments: tuple[tuple[Node, Scope], ...] = ()
    """Of the actions that it has entered."""

    def then(self, *moves: Move) -> "Step":
        return replace(self, moves=self.moves + moves)

    def guard(self) -> Term:
        return all_of(it for it in self.moves if isinstance(it, Term))

    def is_possible(self) -> Term:
        if any(isinstance(it, AnyMember) for it in self.moves):
            raise Unsupported("ENABLED of an action that picks a function, or a set of anything but processes")
        result = TRUE
        for move in reversed(self.moves):
            if isinstance(move, Term):
                result = all_of([move, result])
            elif isinstance(move, AnyValue):
                result = terms.exists([move.variable], result)
        return result


class Reading(NamedTuple):
    """An expression that is evaluated on the way through an action."""

    after: Step
    node: Node
    scope: Scope
    may_be_none: bool


def steps(action: Node, scope: Scope, offered: Sequence[Value] | None = None) -> list[Step]:
    """With `offered`, only those that take their sets and functions from it."""
    return _complete(action, _Splitter(Level.ACTION, offered).split(action, scope, Step()), list(scope.now))


def readings(action: Node, scope: Scope, level: Level) -> list[Reading]:
    splitter = _Splitter(level)
    list(splitter.split(action, scope, Step()))
    return splitter.readings


def starts(init: Node, constants: State, variables: Sequence[str]) -> list[Step]:
    return _complete(init, _Splitter(Level.STATE).split(init, Scope(constants), Step()), variables)


def _complete(action: Node, found: Iterator[Step], variables: Sequence[str]) -> list[Step]:
    result = list(found)
    for step, name in itertools.product(result, variables):
        if name not in step.assigned and step.guard() is not FALSE:
            raise Unsupported(f"{(step.action.body if step.action else action).place}: a step that leaves {name} open")
    return result


@dataclass(frozen=True)
class _Splitter:
    level: Level
    """Of the formulas that assign: those with primes, or in an initial predicate those with variables."""
    offered: Sequence[Value] | None = None
    readings: list[Reading] = field(default_factory=list)

    def split(self, node: Node, outer: Scope, step: Step) -> Iterator[Step]:
        scope = replace(outer, next=step.assigned) if self.level is Level.ACTION else replace(outer, now=step.assigned)

        def read(part: Node, may_be_none: bool = False) -> Value:
            self.readings.append(Reading(step, part, scope, may_be_none))
            return evaluate(part, scope)

        if node.level < self.level:
            yield step.then(as_bool(read(node)))
        elif definition := node.definition:
            if step.action is None and definition.body.is_built_in(*CONJUNCTION):
                step = replace(step, action=definition)
            step = replace(step, arguments=step.arguments + tuple((arg, scope) for arg in node.args))
            yield from self.split(definition.body, scope.enter(definition, node.args), step)
        elif node.is_built_in(*DISJUNCTION):
            for arg in node.args:
                yield from self.split(arg, scope, step)
        elif node.is_built_in(*CONJUNCTION):
            ways = [step]
            for arg in node.args:
                ways = [longer for way in ways for longer in self.split(arg, scope, way)]
            yield from ways
        elif node.is_built_in("$IfThenElse"):
            condition = as_bool(read(node.args[0]))
            yield from self.split(node.args[1], scope, step.then(condition))
            yield from self.split(node.args[2], scope, step.then(negate(condition)))
        elif node.is_built_in("$BoundedExists"):
            self.readings.extend(Reading(step, domain, scope, False) for _, domain in node.binders)
            for moves, inner in pick(node.binders, scope, self.offered):
                yield from self.split(node.args[0], inner, step.then(*moves))
        elif node.is_built_in("UNCHANGED"):
            for name in variables_of(node.args[0]):
                step = _assign(step, name, scope.now[name], is_unchanged=True)
            yield step
        elif node.is_built_in("=") and (target := self._target(node.args[0])):
            yield _assign(step, target, read(node.args[1], may_be_none=True), is_unchanged=False)
        else:
            yield step.then(as_bool(read(node)))

    def _target(self, node: Node) -> str | None:
        if self.level is Level.ACTION:
            if not node.is_built_in("'"):
                return None
            node = node.args[0]
        return node.name if node.kind is Kind.VARIABLE else None


def _assign(step: Step, name: str, value: Value, *, is_unchanged: bool) -> Step:
    if name in step.assigned:
        return step.then(equal(step.assigned[name], value))
    unchanged = step.unchanged | {name} if is_unchanged else step.unchanged
    return replace(step, assigned={**step.assigned, name: value}, unchanged=unchanged)


def variables_of(node: Node) -> list[str]:
    if node.kind is Kind.VARIABLE:
        return [node.name]
    if node.definition and not node.args:
        return variables_of(node.definition.body)
    if node.is_built_in("$Tuple"):
        return [name for arg in node.args for name in variables_of(arg)]
    raise Unsupported(f"{node.place}: UNCHANGED of anything but variables")


def _among(offered: Sequence[Value], domain: Set) -> Iterator[tuple[list[Move], Value]]:
    for value in offered:
        with suppress(Unsupported):  # It has another type.
            yield [domain.has(value)], value


def pick(
    binders: Sequence[tuple[Parameter, Node]], scope: Scope, offered: Sequence[Value] | None = None
) -> Iterator[tuple[list[Move], Scope]]:
    """The cases that cover every value of some bound variables."""
    if not binders:
        yield [], scope
        return
    name, domain = binders[0][0], as_set(evaluate(binders[0][1], scope))
    cases: list[tuple[list[Move], Value]]
    is_powerset = isinstance(domain, spaces.Powerset) and not spaces.holds_processes(domain.base)
    if is_powerset or domain.generate is spaces.unlisted:
        value = spaces.unknown(domain, terms.unique(name.name))
        cases = [([AnyMember(value, domain), domain.has(value)], value)]
        cases = cases if offered is None else list(_among(offered, domain))
    else:
        cases = [([*map(AnyValue, bound), guard], it) for bound, guard, it in domain.members(name.name)]
    for moves, value in cases:
        for more, inner in pick(binders[1:], scope.bind(name, value), offered):
            yield moves + more, inner
