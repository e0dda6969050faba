"""Sets of sets, functions, sequences and records, and an unknown member of any set.

An unknown member is built from symbols, and can be every member: `[Correct -> Bit \\cup {None}]` gives one
symbol that says where the function is None, and one for its values elsewhere.
"""

import itertools
from dataclasses import dataclass

from . import terms
from .terms import FALSE, TRUE, Sort, Term, Unsupported, all_of, any_of, integer, negate, symbol
from .values import (
    NONE,
    UNDEFINED,
    Function,
    Maybe,
    Members,
    Record,
    Sequence,
    Set,
    Tuple,
    Undefined,
    Value,
    as_function,
    as_sequence,
    as_set,
    equal,
    generated,
    listed,
    mismatch,
    present,
    scalar,
    select,
    universe,
    unwrap,
)

Arguments = tuple[Term, ...]
PROCESSES = universe(Sort.PROCESS)


def _specimen(of: Set) -> Value:
    """A value with a place for every part that any member has."""
    either = terms.variable("either", Sort.BOOL)
    specimen: Value = UNDEFINED
    for members in of.generate("x"):
        specimen = select(either, specimen, members.element)
    return specimen


def _like(specimen: Value, name: str, args: Arguments) -> Value:
    match specimen:
        case Term():
            return symbol(name, specimen.sort, *args)
        case Undefined():
            return specimen
        case Maybe():
            return Maybe(symbol(f"{name}.none", Sort.BOOL, *args), _like(specimen.value, name, args))
        case Tuple(items):
            return Tuple(tuple(_like(it, f"{name}.{place}", args) for place, it in enumerate(items, start=1)))
    raise mismatch(specimen, "a member with a fixed shape")


def unknown(of: Set, name: str, args: Arguments = ()) -> Value:
    return of.unknown(name, args) if of.unknown else _like(_specimen(of), name, args)


def _key(value: Value, specimen: Value) -> Arguments:
    """An argument of a function, or a member of a set, as the arguments of a symbol."""
    match specimen, unwrap(value):
        case Term(sort=sort), inner:
            return (scalar(inner, sort),)
        case Tuple(shapes), Tuple(items) if len(shapes) == len(items):
            return tuple(it for pair in zip(items, shapes, strict=True) for it in _key(*pair))
        case Tuple(shapes), Undefined():
            return tuple(it for shape in shapes for it in _key(UNDEFINED, shape))
    raise mismatch(value, "a scalar or a tuple of them")


def _everything_like(specimen: Value) -> Set:
    match specimen:
        case Term():
            return universe(specimen.sort)
        case Tuple(items):
            return product(*map(_everything_like, items))
    raise mismatch(specimen, "a scalar or a tuple of them")


def holds_only(sort: Sort, of: Set) -> bool:
    """A set that may hold None does not."""
    return all(isinstance(it.element, Term) and it.element.sort is sort for it in of.generate("x"))


def only(sort: Sort, value: Value) -> Set:
    if not holds_only(sort, as_set(value)):
        raise Unsupported(f"this use of a set that may hold None, or anything else that is not of sort {sort.value}")
    return as_set(value)


def holds_processes(of: Set) -> bool:
    return bool(of.generate("x")) and holds_only(Sort.PROCESS, of)


def unlisted(_: str) -> list[Members]:
    raise Unsupported("a quantifier over functions, or over sets of anything but processes, inside a formula")


def union(a: Set, b: Set) -> Set:
    def unknown_or_none(name: str, args: Arguments) -> Value:
        if b.unknown or [it.element for it in b.generate("x")] != [NONE]:
            raise Unsupported("a type that joins a set of sets, functions or records with more than {None}")
        return Maybe(symbol(f"{name}.none", Sort.BOOL, *args), unwrap(unknown(a, name, args)))

    return Set(
        lambda name: a.generate(name) + b.generate(name),
        lambda it: any_of([a.has(it), b.has(it)]),
        unknown_or_none if a.unknown or b.unknown else None,
    )


def product(*factors: Set) -> Set:
    def generate(name: str) -> list[Members]:
        return [
            Members(
                [variable for it in parts for variable in it.bound],
                all_of(it.guard for it in parts),
                Tuple(tuple(it.element for it in parts)),
            )
            for parts in itertools.product(*(factor.generate(name) for factor in factors))
        ]

    def has(value: Value) -> Term:
        if not isinstance(value, Tuple):
            raise mismatch(value, "a tuple")
        if len(value.items) != len(factors):
            return FALSE
        return all_of(factor.has(it) for factor, it in zip(factors, value.items, strict=True))

    return Set(generate, lambda value: present(value, has))


@dataclass(frozen=True, kw_only=True)
class Powerset(Set):
    base: Set


def powerset(base: Set) -> Powerset:
    def has(value: Value) -> Term:
        return present(value, lambda it: as_set(it).every(base.has))

    def generate(name: str) -> list[Members]:
        if not base.generate("x"):
            return [Members([], TRUE, listed([]))]
        if not holds_processes(base):
            return unlisted(name)
        handle = terms.variable(name, Sort.PROCESS_SET)
        subset = PROCESSES.where(lambda it: terms.opaque("in", Sort.BOOL, scalar(it, Sort.PROCESS), handle))
        return [Members([handle], has(subset), subset)]

    def subset(name: str, args: Arguments) -> Value:
        members = base.generate("x")
        if members and all(two_processes(it.element) for it in members):

            def is_kept(pair: Set) -> Term:
                ends = product(pair, pair)
                return ends.every(lambda it: symbol(name, Sort.BOOL, *args, *_key(it, _specimen(ends))))

            return pairs(PROCESSES).where(lambda it: is_kept(as_set(it)))
        if any(it.bound for it in members):
            specimen = _specimen(base)
            return _everything_like(specimen).where(lambda it: symbol(name, Sort.BOOL, *args, *_key(it, specimen)))
        kept = [Members([], symbol(f"{name}.{i}", Sort.BOOL, *args), it.element) for i, it in enumerate(members)]
        return generated(lambda _: kept)

    return Powerset(generate, has, subset, base=base)


@dataclass(frozen=True, kw_only=True)
class FunctionSpace(Set):
    domain: Set
    range: Set


def _unknown_function(domain: Set, keys: Set, values: Set, name: str, args: Arguments) -> Function:
    specimen = _specimen(keys)
    return Function(domain, lambda it: unknown(values, name, (*args, *_key(it, specimen))))


def _maps_into(function: Function, values: Set) -> Term:
    return function.domain.every(lambda it: values.has(function.at(it)))


def functions(domain: Set, values: Set) -> FunctionSpace:
    def has(value: Value) -> Term:
        return all_of([equal(as_function(value).domain, domain), _maps_into(as_function(value), values)])

    def function(name: str, args: Arguments) -> Value:
        return _unknown_function(domain, domain, values, name, args)

    return FunctionSpace(unlisted, lambda it: present(it, has), function, domain=domain, range=values)


def partial_functions(keys: Set, values: Set) -> Set:
    def has(value: Value) -> Term:
        return all_of([as_function(value).domain.every(keys.has), _maps_into(as_function(value), values)])

    def function(name: str, args: Arguments) -> Value:
        return _unknown_function(as_set(unknown(powerset(keys), f"{name}.domain", args)), keys, values, name, args)

    return Set(unlisted, lambda it: present(it, has), function)


def sequences(values: Set) -> Set:
    def has(value: Value) -> Term:
        return all_of([terms.at_most(integer(0), as_sequence(value).length), _maps_into(as_function(value), values)])

    def sequence(name: str, args: Arguments) -> Value:
        length = symbol(f"{name}.length", Sort.INT, *args)
        return Sequence(length, lambda it: unknown(values, name, (*args, scalar(it, Sort.INT))))

    return Set(unlisted, lambda it: present(it, has), sequence)


def records(fields: dict[str, Set]) -> Set:
    def has(value: Value) -> Term:
        if not isinstance(value, Record) or value.fields.keys() != fields.keys():
            raise mismatch(value, f"a record of {', '.join(fields)}")
        return all_of(values.has(value.fields[field]) for field, values in fields.items())

    def record(name: str, args: Arguments) -> Value:
        # Not with a dot, or a field could be taken for `none`, `length` or `domain`.
        return Record({field: unknown(values, f"{name}[{field}]", args) for field, values in fields.items()})

    return Set(unlisted, lambda it: present(it, has), record)


def two_processes(value: Value) -> tuple[Term, Term] | None:
    """The a and b of a set that is written {a, b}."""
    match value.generate("x") if isinstance(value, Set) else []:
        case [Members([], x, Term(sort=Sort.PROCESS) as a), Members([], y, Term(sort=Sort.PROCESS) as b)]:
            return (a, b) if x is y is TRUE else None
    return None


def pairs(base: Set) -> Set:
    """The subsets with two members."""

    def spans(a: Term, b: Term) -> Term:
        return all_of([negate(terms.equals(a, b)), base.has(a), base.has(b)])

    def generate(name: str) -> list[Members]:
        a, b = (terms.variable(name, Sort.PROCESS) for _ in range(2))
        return [Members([a, b], spans(a, b), listed([a, b]))]

    def has(value: Value) -> Term:
        return spans(*ends) if (ends := two_processes(value)) else generated(generate).has(value)

    return Set(generate, has)
