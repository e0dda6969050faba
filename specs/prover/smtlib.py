"""Prints first-order formulas in SMT-LIB. The text depends on their shape alone, so runs repeat."""

import re
from collections.abc import Sequence
from functools import cache

from .terms import Sort, Term, subterms


def script(formulas: Sequence[Term]) -> str:
    """Declares what the formulas use, free variables as constants, and asserts them."""
    names: dict[object, str] = {}
    lines = [f"(declare-sort {sort.value} 0)" for sort in Sort if sort not in (Sort.BOOL, Sort.INT)]
    constants = frozenset[Term]().union(*(it.free for it in formulas))

    def name(term: Term) -> str:
        key = (term.op, term.label, term.sort, tuple(arg.sort for arg in term.args))
        if key not in names:
            is_size = term.op == "symbol" and term.label in ("N", "T")
            names[key] = term.name if is_size else f"v{len(names)}_{re.sub(r'[^A-Za-z0-9.]', '', term.name)}"
            if term.op != "variable" or term in constants:
                sorts = " ".join(arg.sort.value for arg in term.args)
                lines.append(f"(declare-fun {names[key]} ({sorts}) {term.sort.value})")
        return names[key]

    @cache
    def show(term: Term) -> str:
        match term.op:
            case "literal":
                text = str(term.label).lower()
                return f"(- {text[1:]})" if text.startswith("-") else text
            case "exists":
                bound = " ".join(f"({name(it)} {it.sort.value})" for it in term.bound)
                return f"(exists ({bound}) {show(term.args[0])})"
            case "lambda":
                raise ValueError("not a first-order formula")
        head = name(term) if term.op in ("variable", "symbol", "opaque") else term.op
        return f"({head} {' '.join(map(show, term.args))})" if term.args else head

    for term in subterms(formulas):
        show(term)
    return "\n".join([*lines, *(f"(assert {show(it)})" for it in formulas), ""])
