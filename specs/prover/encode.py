"""Turns an obligation into first-order formulas that are satisfiable if it is false at any size."""

import itertools
from collections.abc import Iterator, Sequence
from functools import cache

from . import terms, venn
from .terms import Sort, Term, negate, subterms, with_args


def refutation(formulas: Sequence[Term], by_counting: bool) -> list[Term]:
    lifter = _Lifter()
    result = [lifter.lift(_skolemize(it, True)) for it in _drop_denied(formulas)]
    if by_counting:
        result += venn.facts(dict(lifter.counted_sets(result)), result)
    if any(it.op == "opaque" and it.label == "rank" for it in subterms(result)):
        x = terms.variable("x", Sort.PROCESS)
        result.append(terms.forall([x], terms.equals(terms.opaque("ranked", Sort.PROCESS, terms.rank(x)), x)))
    return result


def _drop_denied(formulas: Sequence[Term]) -> list[Term]:
    """Where one formula says that nothing of a kind exists, the others may take that as false.

    A goal and its facts often share a long `ENABLED Due`, and the solvers are slow to see that it is the same.
    """
    parts = [part for it in formulas for part in terms.conjuncts(it)]
    denials = {it for it in parts if negate(it).op == "exists"}
    denied = {_nameless(negate(it)) for it in denials}

    @cache
    def visit(term: Term) -> Term:
        if term.op == "exists" and _nameless(term) in denied:
            return terms.FALSE
        return with_args(term, [visit(arg) for arg in term.args])

    return [it if it in denials else visit(it) for it in parts]


@cache
def _height(term: Term) -> int:
    return len(term.bound) + max(map(_height, term.args), default=0)


@cache
def _nameless(term: Term) -> Term:
    """The same for terms that differ only in the names of bound variables."""
    names = {it: _canonical("nameless", _height(term) - i, it.sort) for i, it in enumerate(term.bound)}
    args = [terms.substitute(_nameless(arg), names) for arg in term.args]
    return terms.make(term.op, term.sort, args, term.label, list(names.values()))


def _skolemize(formula: Term, is_asserted: bool) -> Term:
    """Names what is said to exist, outside every universal quantifier, so that its sets can be counted."""
    if formula.op == "not":
        return negate(_skolemize(formula.args[0], not is_asserted))
    if formula.op in ("and", "or"):
        return with_args(formula, [_skolemize(arg, is_asserted) for arg in formula.args])
    if formula.op == "exists" and is_asserted:
        names = {it: terms.variable(it.name, it.sort) for it in formula.bound}
        return _skolemize(terms.substitute(formula.args[0], names), is_asserted)
    return formula


@cache
def _canonical(role: str, place: int, sort: Sort) -> Term:
    return terms.variable(f"{role}{place}", sort)


class _Lifter:
    """Replaces each operator on functions by a first-order one for each shape of those functions.

    The count of {x : echo[x] = v} becomes f(v), with one f wherever that shape occurs.
    """

    def __init__(self) -> None:
        self._done: dict[Term, Term] = {}
        self._names: dict[Term, str] = {}
        self._shapes: dict[str, tuple[Term, list[Term]]] = {}

    def lift(self, term: Term) -> Term:
        if term not in self._done:
            lifted = with_args(term, [self.lift(arg) for arg in term.args])
            self._done[term] = self._name(lifted) if any(arg.op == "lambda" for arg in term.args) else lifted
        return self._done[term]

    def _name(self, term: Term) -> Term:
        holes: dict[Term, Term] = {}

        def shape(part: Term, inner: dict[Term, Term], depth: int) -> Term:
            if part in inner or not part.free:
                return inner.get(part, part) if not part.bound and not part.args else renamed(part, inner, depth)
            if (
                part.op == "variable"
                or part.sort is not Sort.BOOL
                and part.op != "lambda"
                and part.free.isdisjoint(inner)
            ):
                hole = _canonical("hole", len(holes), part.sort)
                holes[hole] = part
                return hole
            return renamed(part, inner, depth)

        def renamed(part: Term, inner: dict[Term, Term], depth: int) -> Term:
            bound = {it: _canonical("bound", depth + i, it.sort) for i, it in enumerate(part.bound)}
            args = [shape(arg, inner | bound, depth + len(bound)) for arg in part.args]
            return terms.make(part.op, part.sort, args, part.label, list(bound.values()))

        key = renamed(term, {}, 0)
        name = self._names.setdefault(key, terms.unique(term.name))
        self._shapes[name] = key, list(holes)
        return terms.opaque(name, term.sort, *holes.values())

    def counted_sets(self, formulas: Sequence[Term]) -> Iterator[tuple[Term, Term]]:
        """Each count that has no bound variable, with the test for `venn.X` being in its set.

        A count under a quantifier is taken at the constants that have its variables' names, and at all atoms.
        """
        free = frozenset[Term]().union(*(it.free for it in formulas))
        constants = [it for it in subterms(formulas) if it in free or it.op == "symbol" and not it.args]
        for term in subterms(formulas):
            if term.op == "opaque" and term.name == "count":
                shape, holes = self._shapes[str(term.label)]
                bound = [it for it in subterms([term]) if it in term.free - free]
                options = [
                    [it for it in constants if it.sort is hole.sort and (it.name == hole.name or it.sort is Sort.ATOM)]
                    for hole in bound
                ]
                for values in itertools.product(*options):
                    instance = terms.substitute(term, dict(zip(bound, values, strict=True)))
                    test = shape.args[0]
                    filled = {test.bound[0]: venn.X, **dict(zip(holes, instance.args, strict=True))}
                    yield instance, terms.substitute(test.args[0], filled)
