"""Many-sorted first-order terms. Equal terms are one object, and constructors fold what is constant.

Every term has one intended meaning at each N: `PROCESS` is 1..N, `PROCESS_SET` is all its subsets,
and `count` counts. The translation is exact in that meaning, and the encoding adds only what is true in it.
"""

import itertools
import operator
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum


class Unsupported(Exception):
    """The module has a construct that the prover does not know, so nothing is proved."""


class Sort(Enum):
    BOOL = "Bool"
    INT = "Int"
    PROCESS = "Process"
    PROCESS_SET = "ProcessSet"
    ATOM = "Atom"
    ROW = "Row"


@dataclass(frozen=True, eq=False)
class Term:
    op: str
    """`literal`, `variable`, `symbol`, `opaque`, `lambda`, or an operator of SMT-LIB."""
    sort: Sort
    args: tuple["Term", ...]
    label: Hashable
    """A literal's value, or the name of a variable, symbol or opaque operator."""
    bound: tuple["Term", ...]
    variables: frozenset["Term"]
    """Those that are free in its arguments."""

    @property
    def free(self) -> frozenset["Term"]:
        return frozenset([self]) if self.op == "variable" else self.variables

    @property
    def name(self) -> str:
        return str(self.label).partition("!")[0]


_interned: dict[Hashable, Term] = {}
_serial = itertools.count()


def make(op: str, sort: Sort, args: Sequence[Term] = (), label: Hashable = None, bound: Sequence[Term] = ()) -> Term:
    key = (op, sort, tuple(args), label, tuple(bound))
    if key not in _interned:
        free = frozenset[Term]().union(*(arg.free for arg in args)).difference(bound)
        _interned[key] = Term(*key, free)
    return _interned[key]


TRUE, FALSE = (make("literal", Sort.BOOL, label=value) for value in (True, False))


def integer(value: int) -> Term:
    return make("literal", Sort.INT, label=value)


def number(term: Term) -> int | None:
    return term.label if term.op == "literal" and isinstance(term.label, int) else None


def unique(name: str) -> str:
    return f"{name}!{next(_serial)}"


def variable(name: str, sort: Sort) -> Term:
    """A new one on every call, so no binder can capture another's."""
    return make("variable", sort, label=unique(name))


def symbol(name: str, sort: Sort, *args: Term) -> Term:
    """Part of a state, or a constant of the specification."""
    return make("symbol", sort, args, name)


def opaque(name: str, sort: Sort, *args: Term) -> Term:
    """An operator with a fixed meaning, of which a solver knows only that it is a function."""
    return make("opaque", sort, args, name)


def function(bound: Sequence[Term], body: Term) -> Term:
    """An argument of an opaque operator."""
    return make("lambda", body.sort, [body], bound=bound)


def negate(term: Term) -> Term:
    if term.op == "literal":
        return FALSE if term is TRUE else TRUE
    return term.args[0] if term.op == "not" else make("not", Sort.BOOL, [term])


def _connect(op: str, unit: Term, terms: Iterable[Term]) -> Term:
    parts: dict[Term, None] = {}
    for term in terms:
        for part in term.args if term.op == op else [term]:
            if part is negate(unit) or negate(part) in parts:
                return negate(unit)
            if part is not unit:
                parts[part] = None
    return make(op, Sort.BOOL, list(parts)) if len(parts) > 1 else next(iter(parts), unit)


def all_of(terms: Iterable[Term]) -> Term:
    return _connect("and", TRUE, terms)


def any_of(terms: Iterable[Term]) -> Term:
    return _connect("or", FALSE, terms)


def implies(premise: Term, conclusion: Term) -> Term:
    return negate(all_of([premise, negate(conclusion)]))


def conjuncts(term: Term) -> list[Term]:
    if term.op == "not" and term.args[0].op == "or":
        return [part for arg in term.args[0].args for part in conjuncts(negate(arg))]
    return [part for arg in term.args for part in conjuncts(arg)] if term.op == "and" else [term]


def same_sort(a: Term, b: Term) -> Sort:
    if a.sort is not b.sort:
        raise Unsupported(f"a value of sort {a.sort.value} meets one of sort {b.sort.value}")
    return a.sort


def equals(a: Term, b: Term) -> Term:
    same_sort(a, b)
    if a is b or a.op == b.op == "literal":
        return TRUE if a is b else FALSE
    return make("=", Sort.BOOL, [a, b])


def choose(condition: Term, a: Term, b: Term) -> Term:
    sort = same_sort(a, b)
    if condition.op == "literal" or a is b:
        return b if condition is FALSE else a
    if sort is Sort.BOOL and "literal" in (a.op, b.op):
        if a.op != "literal":
            return choose(negate(condition), b, a)
        return any_of([condition, b]) if a is TRUE else all_of([negate(condition), b])
    return make("ite", sort, [condition, a, b])


ARITHMETIC: dict[str, Callable[[int, int], int]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "div": operator.floordiv,
    "mod": operator.mod,
}


def calculate(op: str, a: Term, b: Term) -> Term:
    """What is not linear stays opaque. Division is that of TLA+ and SMT-LIB, which agree for a positive divisor."""
    x, y = number(a), number(b)
    if op in ("div", "mod") and (y is None or y <= 0) or op == "*" and x is None and y is None:
        return opaque(op, Sort.INT, a, b)
    return make(op, Sort.INT, [a, b]) if x is None or y is None else integer(ARITHMETIC[op](x, y))


def total(terms: Iterable[Term]) -> Term:
    parts = list(terms)
    return make("+", Sort.INT, parts) if len(parts) > 1 else next(iter(parts), integer(0))


def at_most(a: Term, b: Term) -> Term:
    x, y = number(a), number(b)
    if x is None or y is None:
        return make("<=", Sort.BOOL, [a, b])
    return TRUE if x <= y else FALSE


def less(a: Term, b: Term) -> Term:
    return negate(at_most(b, a))


def exists(bound: Sequence[Term], body: Term) -> Term:
    """No sort is empty, so a variable that is not used is dropped. So is one that an equation fixes."""
    for part in conjuncts(body):
        for one, other in itertools.permutations(part.args) if part.op == "=" else ():
            if one in bound and one not in other.free:
                return exists([it for it in bound if it is not one], substitute(body, {one: other}))
    used = [it for it in bound if it in body.free]
    return make("exists", Sort.BOOL, [body], bound=used) if used else body


def forall(bound: Sequence[Term], body: Term) -> Term:
    return negate(exists(bound, negate(body)))


N = symbol("N", Sort.INT)


def count(process: Term, is_member: Term) -> Term:
    if is_member.op == "literal":
        return N if is_member is TRUE else integer(0)
    return opaque("count", Sort.INT, function([process], is_member))


def rank(process: Term) -> Term:
    """A process as a number."""
    return opaque("rank", Sort.INT, process)


def with_args(term: Term, args: Sequence[Term]) -> Term:
    return make(term.op, term.sort, args, term.label, term.bound)


def substitute(term: Term, values: Mapping[Term, Term]) -> Term:
    """Replaces free variables. A binder that would capture or shadow one is renamed."""
    done = dict(values)
    taken = frozenset(values).union(*(value.free for value in values.values()))

    def visit(term: Term) -> Term:
        if term not in done:
            if term.variables.isdisjoint(values):
                return term
            if taken.isdisjoint(term.bound):
                done[term] = with_args(term, [visit(arg) for arg in term.args])
            else:
                fresh = {it: variable(it.name, it.sort) for it in term.bound}
                body = visit(substitute(term.args[0], fresh))
                done[term] = make(term.op, term.sort, [body], bound=list(fresh.values()))
        return done[term]

    return visit(term)


def subterms(roots: Iterable[Term]) -> Iterator[Term]:
    """Each once, arguments first, in an order that does not depend on hashing."""
    seen: set[Term] = set()

    def visit(term: Term) -> Iterator[Term]:
        if term not in seen:
            seen.add(term)
            for arg in term.args:
                yield from visit(arg)
            yield term

    for root in roots:
        yield from visit(root)
