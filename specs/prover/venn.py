"""What is true of the sizes of any sets of processes: each is a sum over the regions of their Venn diagram."""

from collections.abc import Mapping, Sequence
from functools import cache

from . import solvers, terms
from .smtlib import script
from .terms import Sort, Term, Unsupported, all_of, any_of, implies, integer, less, negate, substitute, total

X = terms.variable("x", Sort.PROCESS)
MAX_REGIONS = 300


def facts(sets: Mapping[Term, Term], context: Sequence[Term]) -> list[Term]:
    """`sets` maps each count to the test for X being a member.

    Regions that the context rules out are left out. That search is not trusted: the sums are claimed only if
    no process lies outside the listed regions, and a solver has to show that again.
    """
    tests = list(dict.fromkeys(sets.values()))
    regions = _regions(tests, context)
    sizes = [terms.variable("region", Sort.INT) for _ in regions]
    inside = [all_of(test if flag else negate(test) for test, flag in zip(tests, it, strict=True)) for it in regions]
    zero = integer(0)
    sums, result = [terms.equals(terms.N, total(sizes))], []
    for size, test in zip(sizes, inside, strict=True):
        sums += [terms.at_most(zero, size), implies(less(zero, size), _somewhere(test))]
    for count, test in sets.items():
        place = tests.index(test)
        sums.append(terms.equals(count, total(size for size, it in zip(sizes, regions, strict=True) if it[place])))
        result.append(terms.forall([X], implies(test, less(zero, count))))
        if test.op == "=" and X in test.args and [X in arg.free for arg in test.args].count(True) == 1:
            result.append(terms.equals(count, integer(1)))
    return [*result, any_of([_somewhere(negate(any_of(inside))), all_of(sums)])]


def _somewhere(test: Term) -> Term:
    return substitute(test, {X: terms.variable("witness", Sort.PROCESS)})


def _regions(tests: Sequence[Term], context: Sequence[Term]) -> list[tuple[bool, ...]]:
    @cache
    def plain(term: Term) -> Term:
        """With an unknown truth value for each quantified part."""
        if term.op == "exists":
            return terms.variable("quantified", Sort.BOOL)
        return terms.with_args(term, [plain(arg) for arg in term.args])

    @cache
    def at_x(term: Term, is_asserted: bool) -> Term:
        """With what is said of every process said of X."""
        if term.op in ("not", "and", "or"):
            return terms.with_args(term, [at_x(arg, is_asserted != (term.op == "not")) for arg in term.args])
        if term.op == "exists" and not is_asserted and [it.sort for it in term.bound] == [Sort.PROCESS]:
            return plain(substitute(term.args[0], {term.bound[0]: X}))
        return plain(term)

    flags = [terms.equals(terms.symbol(f"flag.{i}", Sort.BOOL), plain(test)) for i, test in enumerate(tests)]
    regions = solvers.assignments(script([*flags, *(at_x(it, True) for it in context)]), MAX_REGIONS + 1)
    if len(regions) > MAX_REGIONS:
        raise Unsupported(f"counting {len(tests)} sets with more than {MAX_REGIONS} regions; cite fewer facts")
    return regions
