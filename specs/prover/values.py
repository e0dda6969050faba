"""TLA+ values whose parts are terms: sets, functions, sequences, tuples, records, and what may be None."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple, TypeAlias

from . import terms
from .terms import FALSE, TRUE, Sort, Term, Unsupported, all_of, any_of, integer, negate


@dataclass(frozen=True)
class Undefined:
    """Where TLC would stop with an error, as in None[1]. It stands for some value of whatever shape is needed."""


@dataclass(frozen=True)
class Maybe:
    is_none: Term
    value: "Value"


@dataclass(frozen=True)
class Tuple:
    items: tuple["Value", ...]


@dataclass(frozen=True)
class Record:
    fields: dict[str, "Value"]


@dataclass(frozen=True)
class Sequence:
    length: Term
    at: Callable[["Value"], "Value"]


@dataclass(frozen=True)
class Function:
    domain: "Set"
    at: Callable[["Value"], "Value"]


class Members(NamedTuple):
    """The values of `element`, over all values of `bound` that satisfy `guard`."""

    bound: list[Term]
    guard: Term
    element: "Value"


Unknown: TypeAlias = Callable[[str, tuple[Term, ...]], "Value"]
"""Builds a value out of symbols with this name and these arguments."""


@dataclass(frozen=True)
class Set:
    generate: Callable[[str], list[Members]]
    """Lists the members, with new variables of the given name."""
    has: Callable[["Value"], Term]
    unknown: Unknown | None = None
    """Can be any member, where `generate` does not show what those look like."""

    def members(self, name: str = "x") -> list[Members]:
        return [it for it in self.generate(name) if it.guard is not FALSE]

    def some(self, test: Callable[["Value"], Term], name: str = "x") -> Term:
        return any_of(terms.exists(bound, all_of([guard, test(it)])) for bound, guard, it in self.members(name))

    def every(self, test: Callable[["Value"], Term], name: str = "x") -> Term:
        return negate(self.some(lambda it: negate(test(it)), name))

    def where(self, test: Callable[["Value"], Term]) -> "Set":
        def generate(name: str) -> list[Members]:
            return [Members(bound, all_of([guard, test(it)]), it) for bound, guard, it in self.members(name)]

        @cache
        def is_a_list() -> bool:
            return self.unknown is None and not any(it.bound for it in self.members())

        def has(value: Value) -> Term:
            return generated(generate).has(value) if is_a_list() else all_of(check(value) for check in (self.has, test))

        return Set(generate, has, self.unknown)


Value: TypeAlias = Term | Undefined | Maybe | Tuple | Record | Sequence | Function | Set
UNDEFINED = Undefined()
NONE = Maybe(TRUE, UNDEFINED)


def generated(generate: Callable[[str], list[Members]]) -> Set:
    def has(value: Value) -> Term:
        return result.some(lambda it: equal(it, value))

    result = Set(generate, has)
    return result


def listed(values: Iterable[Value]) -> Set:
    members = [Members([], TRUE, it) for it in values]
    return generated(lambda _: members)


def present(value: Value, test: Callable[[Value], Term]) -> Term:
    """A test that None fails."""
    if isinstance(value, Maybe):
        return all_of([negate(value.is_none), present(value.value, test)])
    return FALSE if isinstance(value, Undefined) else test(value)


def universe(sort: Sort) -> Set:
    def generate(name: str) -> list[Members]:
        it = terms.variable(name, sort)
        return [Members([it], TRUE, it)]

    def has(value: Value) -> Term:
        scalar(value, sort)
        return TRUE

    return Set(generate, lambda value: present(value, has))


def interval(low: Term, high: Term) -> Set:
    def inside(it: Value) -> Term:
        return all_of([terms.at_most(low, as_number(it)), terms.at_most(as_number(it), high)])

    return universe(Sort.INT).where(inside)


def unwrap(value: Value) -> Value:
    return value.value if isinstance(value, Maybe) else value


def mismatch(value: Value, expected: str) -> Unsupported:
    found = value.sort.value if isinstance(value, Term) else type(value).__name__
    return Unsupported(f"{found} where {expected} is expected")


def scalar(value: Value, sort: Sort) -> Term:
    match unwrap(value):
        case Term() as term if term.sort is sort:
            return term
        case Undefined():
            return terms.symbol(f"undefined.{sort.value}", sort)
    raise mismatch(value, sort.value)


def as_bool(value: Value) -> Term:
    return scalar(value, Sort.BOOL)


def as_number(value: Value) -> Term:
    inner = unwrap(value)
    return terms.rank(inner) if isinstance(inner, Term) and inner.sort is Sort.PROCESS else scalar(value, Sort.INT)


def as_set(value: Value) -> Set:
    match unwrap(value):
        case Set() as found:
            return found
        case Undefined():
            return listed([])
    raise mismatch(value, "a set")


def as_sequence(value: Value) -> Sequence:
    match unwrap(value):
        case Sequence() as found:
            return found
        case Undefined():
            return as_sequence(Tuple(()))
        case Tuple(items):

            def at(index: Value) -> Value:
                result: Value = UNDEFINED
                for place, item in enumerate(items, start=1):
                    result = select(terms.equals(as_number(index), integer(place)), item, result)
                return result

            return Sequence(integer(len(items)), at)
    raise mismatch(value, "a sequence")


def as_function(value: Value) -> Function:
    inner = unwrap(value)
    if isinstance(inner, Function):
        return inner
    sequence = as_sequence(inner)
    if sequence.length is integer(0):
        return Function(listed([]), lambda _: UNDEFINED)
    return Function(interval(integer(1), sequence.length), sequence.at)


def as_maybe(value: Value) -> Maybe:
    return value if isinstance(value, Maybe) else Maybe(FALSE, value)


def equal(a: Value, b: Value) -> Term:
    match a, b:
        case (Undefined(), _) | (_, Undefined()):
            return FALSE
        case (Maybe(), _) | (_, Maybe()):
            x, y = as_maybe(a), as_maybe(b)
            neither = all_of([negate(x.is_none), negate(y.is_none), equal(x.value, y.value)])
            return any_of([all_of([x.is_none, y.is_none]), neither])
        case Term(), Term():
            return terms.equals(a, b)
        case Set(), Set():
            return all_of([a.every(b.has), b.every(a.has)])
        case Tuple(), Tuple():
            return all_of(map(equal, a.items, b.items)) if len(a.items) == len(b.items) else FALSE
        case Record(), Record() if a.fields.keys() == b.fields.keys():
            return all_of(equal(value, b.fields[name]) for name, value in a.fields.items())
        case Tuple() | Sequence(), Tuple() | Sequence():
            s, t = as_sequence(a), as_sequence(b)
            same = as_function(t).domain.every(lambda it: equal(s.at(it), t.at(it)))
            return all_of([terms.equals(s.length, t.length), same])
    f, g = as_function(a), as_function(b)
    return all_of([equal(f.domain, g.domain), f.domain.every(lambda it: equal(f.at(it), g.at(it)))])


def select(condition: Term, a: Value, b: Value) -> Value:
    """IF condition THEN a ELSE b."""
    if condition.op == "literal":
        return a if condition is TRUE else b
    match a, b:
        case (Undefined(), other) | (other, Undefined()):
            return other
        case (Maybe(), _) | (_, Maybe()):
            x, y = as_maybe(a), as_maybe(b)
            return Maybe(terms.choose(condition, x.is_none, y.is_none), select(condition, x.value, y.value))
        case Term(), Term():
            return terms.choose(condition, a, b)
        case Set(), Set():
            yes, no = a.where(lambda _: condition), b.where(lambda _: negate(condition))
            return Set(
                lambda name: yes.members(name) + no.members(name),
                lambda it: terms.choose(condition, as_set(a).has(it), as_set(b).has(it)),
            )
        case Tuple(), Tuple() if len(a.items) == len(b.items):
            return Tuple(tuple(select(condition, x, y) for x, y in zip(a.items, b.items, strict=True)))
        case Record(), Record() if a.fields.keys() == b.fields.keys():
            return Record({name: select(condition, value, b.fields[name]) for name, value in a.fields.items()})
        case Tuple() | Sequence(), Tuple() | Sequence():
            s, t = as_sequence(a), as_sequence(b)
            length = terms.choose(condition, s.length, t.length)
            return Sequence(length, lambda it: select(condition, s.at(it), t.at(it)))
    f, g = as_function(a), as_function(b)
    return Function(as_set(select(condition, f.domain, g.domain)), lambda it: select(condition, f.at(it), g.at(it)))
