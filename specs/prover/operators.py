"""The meaning of each operator that is a function of its arguments' values. All others are refused."""

from collections.abc import Callable
from typing import NamedTuple

from . import spaces, terms
from .terms import FALSE, TRUE, Sort, Term, Unsupported, all_of, at_most, integer, less, negate
from .values import (
    Function,
    Members,
    Sequence,
    Set,
    Tuple,
    Value,
    as_bool,
    as_function,
    as_number,
    as_sequence,
    as_set,
    equal,
    generated,
    interval,
    listed,
    present,
    scalar,
    select,
    universe,
)

Operator = Callable[..., Value]


def _process(name: str = "x") -> Term:
    return terms.variable(name, Sort.PROCESS)


def cardinality(value: Value) -> Term:
    of = as_set(value)
    members, x, y = of.members(), _process(), _process()
    if spaces.holds_processes(of):
        return terms.count(x, of.has(x))
    if not any(it.bound for it in members):
        firsts = (
            all_of([it.guard, *(negate(all_of([old.guard, equal(old.element, it.element)])) for old in members[:i])])
            for i, it in enumerate(members)
        )
        return terms.total(terms.choose(first, integer(1), integer(0)) for first in firsts)
    if all(spaces.two_processes(it.element) for it in members):
        if of.has(listed([x, x])) is not FALSE:
            raise Unsupported("the size of a set that may hold both pairs and single processes")
        is_pair = all_of([less(terms.rank(x), terms.rank(y)), of.has(listed([x, y]))])
        return terms.opaque("tally", Sort.INT, terms.function([x, y], is_pair))
    return _size_of_image(of)


def _size_of_image(image: Set) -> Term:
    """Of {e(x) : x \\in S}, for processes x. A solver can tell 0, 1 and more."""
    match image.members() + image.members():
        case [Members([Term(sort=Sort.PROCESS) as x], has_x, at_x), Members([y], has_y, at_y)]:
            repeats = terms.exists([y], all_of([has_y, less(terms.rank(y), terms.rank(x)), equal(at_x, at_y)]))
            size = terms.opaque("tally", Sort.INT, terms.function([x], all_of([has_x, negate(repeats)])))
            several = terms.exists([x, y], all_of([has_x, has_y, negate(equal(at_x, at_y))]))
            few = terms.choose(terms.exists([x], has_x), integer(1), integer(0))
            return terms.choose(several, terms.choose(less(size, integer(2)), integer(2), size), few)
    raise Unsupported("the size of a set that is not of processes, of pairs of them, or of one value for each")


def _union_of_all(value: Value) -> Set:
    sets = as_set(value)

    def generate(name: str) -> list[Members]:
        return [
            Members(outer.bound + inner.bound, all_of([outer.guard, inner.guard]), inner.element)
            for outer in sets.members(name)
            for inner in as_set(outer.element).generate(name)
        ]

    return Set(generate, lambda it: sets.some(lambda member: as_set(member).has(it)))


def _append(value: Value, last: Value) -> Sequence:
    old = as_sequence(value)
    length = terms.calculate("+", old.length, integer(1))
    return Sequence(length, lambda it: select(equal(it, length), last, old.at(it)))


def _merge(first: Value, second: Value) -> Function:
    f, g = as_function(first), as_function(second)
    return Function(spaces.union(f.domain, g.domain), lambda it: select(f.domain.has(it), f.at(it), g.at(it)))


def _arithmetic(op: str) -> Operator:
    return lambda a, b: terms.calculate(op, as_number(a), as_number(b))


def image(of: Set, function: Callable[[Value], Value]) -> Set:
    return generated(lambda name: [Members(bound, guard, function(it)) for bound, guard, it in of.members(name)])


BUILT_IN: dict[str, Operator] = {
    "TRUE": lambda: TRUE,
    "FALSE": lambda: FALSE,
    "BOOLEAN": lambda: listed([FALSE, TRUE]),
    "\\lnot": lambda a: negate(as_bool(a)),
    "\\equiv": lambda a, b: terms.equals(as_bool(a), as_bool(b)),
    "=": equal,
    "/=": lambda a, b: negate(equal(a, b)),
    "Int": lambda: universe(Sort.INT),
    "Nat": lambda: universe(Sort.INT).where(lambda it: at_most(integer(0), as_number(it))),
    "..": lambda a, b: interval(as_number(a), as_number(b)),
    "+": _arithmetic("+"),
    "-": _arithmetic("-"),
    "-.": lambda a: terms.calculate("-", integer(0), as_number(a)),
    "*": _arithmetic("*"),
    "\\div": _arithmetic("div"),
    "%": _arithmetic("mod"),
    "<": lambda a, b: less(as_number(a), as_number(b)),
    ">": lambda a, b: less(as_number(b), as_number(a)),
    "\\leq": lambda a, b: at_most(as_number(a), as_number(b)),
    "\\geq": lambda a, b: at_most(as_number(b), as_number(a)),
    "$SetEnumerate": lambda *items: listed(items),
    "\\in": lambda it, s: as_set(s).has(it),
    "\\notin": lambda it, s: negate(as_set(s).has(it)),
    "\\subseteq": lambda a, b: as_set(a).every(as_set(b).has),
    "\\union": lambda a, b: spaces.union(as_set(a), as_set(b)),
    "\\intersect": lambda a, b: as_set(a).where(as_set(b).has),
    "\\": lambda a, b: as_set(a).where(lambda it: negate(as_set(b).has(it))),
    "UNION": _union_of_all,
    "SUBSET": lambda s: spaces.powerset(as_set(s)),
    "Cardinality": cardinality,
    "$CartesianProd": lambda *sets: spaces.product(*map(as_set, sets)),
    "$SetOfFcns": lambda a, b: spaces.functions(as_set(a), as_set(b)),
    "$FcnApply": lambda f, it: as_function(f).at(it),
    "DOMAIN": lambda f: as_function(f).domain,
    ":>": lambda key, value: Function(listed([key]), lambda _: value),
    "@@": _merge,
    "$Tuple": lambda *items: Tuple(items),
    "Seq": lambda s: spaces.sequences(as_set(s)),
    "Len": lambda s: as_sequence(s).length,
    "Append": _append,
}


def is_present(value: Value) -> Term:
    return present(value, lambda _: TRUE)


def _has_values(function: Value, at: Value) -> Term:
    f = as_function(function)
    return as_set(at).every(lambda it: all_of([f.domain.has(it), is_present(f.at(it))]))


def _divides(_: Value, divisor: Value) -> Term:
    return less(integer(0), as_number(divisor))


TAKES_NONE = {"\\in": [0], "\\notin": [0], "$FcnApply": [1], "Append": [1], "=": [0, 1], "/=": [0, 1], ":>": [0, 1]}
"""The operands that may be None, besides the items of a set or tuple that is written out."""

PRECONDITIONS: dict[str, Callable[..., Term]] = {
    "$FcnApply": lambda f, it: as_function(f).domain.has(it),
    "UNION": lambda sets: as_set(sets).every(is_present),
    "\\div": _divides,
    "%": _divides,
    "Sum": _has_values,
    "Secret": _has_values,
}
"""What else an operator needs to be defined."""


def _folded(name: str, sort: Sort) -> Operator:
    """An opaque number that depends on a function's values, of this sort, at a set of processes."""

    def apply(function: Value, at: Value) -> Term:
        x, y = _process(), _process()
        values = terms.function([y], scalar(as_function(function).at(y), sort))
        return terms.opaque(name, Sort.INT, values, terms.function([x], spaces.only(Sort.PROCESS, at).has(x)))

    return apply


class Special(NamedTuple):
    meaning: Operator
    text: str | None = None
    """The definitions that the meaning was written for. Those of an opaque operator are pinned with its lemmas."""


SPECIAL: dict[tuple[str, str], Special] = {
    ("System", "Proc"): Special(lambda: spaces.PROCESSES, "Proc == 1..N"),
    ("System", "Pairs"): Special(
        lambda s: spaces.pairs(spaces.only(Sort.PROCESS, s)),
        "Pairs(S) == OfSize(2, S) OfSize(k, S) == {Q \\in SUBSET S : Cardinality(Q) = k}",
    ),
    ("System", "Sum"): Special(_folded("Sum", Sort.INT)),
    ("Rows", "Row"): Special(lambda: universe(Sort.ROW), "Row == [1..(T + 1) -> Field] Field == 0..(P - 1)"),
    ("Rows", "At"): Special(
        lambda row, i: terms.opaque("At", Sort.INT, scalar(row, Sort.ROW), scalar(i, Sort.PROCESS))
    ),
    ("Rows", "Secret"): Special(_folded("Secret", Sort.ROW)),
    ("Proof", "Partial"): Special(
        lambda keys, values: spaces.partial_functions(as_set(keys), as_set(values)),
        "Partial(S, R) == UNION {[D -> R] : D \\in SUBSET S}",
    ),
}
"""Definitions of ours that are not unfolded, by module and name."""
