"""Gives terms and values their intended meaning at one small size, so that they can be held against TLC."""

import itertools
import math
import operator
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache, reduce
from typing import Any

from . import terms, values
from .data import Data, Table, row
from .terms import Sort, Term
from .values import Value

Thunk = Callable[[], Any]
NUMBERS = range(-1, 7)
"""Stands for all integers. It has every round, field element and coin value of the sizes that are compared."""

_BINARY: dict[str, Callable[[Any, Any], Any]] = {"=": operator.eq, "<=": operator.le, **terms.ARITHMETIC}


def subsets(items: Sequence[Data]) -> Iterator[frozenset[Data]]:
    return (frozenset(it) for size in range(len(items) + 1) for it in itertools.combinations(items, size))


def _nested(term: Term) -> Term:
    """One variable at a time, so that a conjunct is tested as soon as it can be."""
    first, *rest = term.bound
    parts = terms.conjuncts(term.args[0])
    later = terms.all_of(it for it in parts if not it.free.isdisjoint(rest))
    body = terms.all_of([*(it for it in parts if it.free.isdisjoint(rest)), terms.exists(rest, later)])
    return terms.exists([first], body)


class World:
    """A value for each variable and symbol. A term is compiled once, and reads them as they then are."""

    def __init__(self, n: int, t: int, prime: int, atoms: Sequence[str]) -> None:
        self.prime = prime
        self.universe: dict[Sort, Sequence[Data]] = {
            Sort.BOOL: [False, True],
            Sort.INT: NUMBERS,
            Sort.PROCESS: range(1, n + 1),
            Sort.PROCESS_SET: list(subsets(range(1, n + 1))),
            Sort.ATOM: atoms,
            Sort.ROW: [row(it) for it in itertools.product(range(prime), repeat=t + 1)],
        }
        self.variables: dict[Term, Any] = {}
        self._symbols: dict[object, dict[tuple[Data, ...], Data]] = defaultdict(dict)
        self._known: dict[tuple[Data, ...], Any] = {}
        self.term = cache(self._compile)

    def _each(self, bound: Sequence[Term]) -> Iterator[None]:
        for picked in itertools.product(*(self.universe[it.sort] for it in bound)):
            self.variables.update(zip(bound, picked, strict=True))
            yield None

    def _compile(self, term: Term) -> Thunk:
        if term.op == "exists" and len(term.bound) > 1:
            return self.term(_nested(term))
        args = [self.term(arg) for arg in term.args]
        match term.op, args:
            case "literal", _:
                return lambda: term.label
            case "variable", _:
                return lambda: self.variables[term]
            case "symbol", _:
                table, default = self._symbols[term.label], self.universe[term.sort][0]
                return lambda: table.get(tuple([arg() for arg in args]), default)
            case "not", [a]:
                return lambda: not a()
            case "and", _:
                return reduce(lambda a, b: lambda: a() and b(), args)
            case "or", _:
                return reduce(lambda a, b: lambda: a() or b(), args)
            case "ite", [condition, a, b]:
                return lambda: a() if condition() else b()
            case "exists", [body]:
                return self._remembered(term, lambda: any(body() for _ in self._each(term.bound)))
            case "lambda", [body]:
                return self._remembered(term, lambda: [body() for _ in self._each(term.bound)])
            case "opaque", _:
                meaning = self._opaque(term.name)
                return lambda: meaning(*[arg() for arg in args])
        combine = _BINARY[term.op]
        return reduce(lambda a, b: lambda: combine(a(), b()), args)

    def _remembered(self, term: Term, compute: Thunk) -> Thunk:
        """Until a symbol is written, a term's value depends on its free variables alone."""
        free = list(term.free)

        def value() -> Any:
            key = (term, *[self.variables[it] for it in free])
            if key not in self._known:
                self._known[key] = compute()
            return self._known[key]

        return value

    def _opaque(self, name: str) -> Callable[..., Data]:
        """A function arrives as the list of its values."""
        prime = self.prime

        def secret(rows: list[Any], members: list[bool]) -> int:
            at = [i for i, is_member in enumerate(members, start=1) if is_member]
            weights = {i: math.prod(j * pow(j - i, -1, prime) for j in at if j != i) for i in at}
            return int(sum(rows[i - 1][1] * weights[i] for i in at) % prime)

        meanings: dict[str, Callable[..., Data]] = {
            "*": operator.mul,
            "div": lambda a, b: a // b if b else 0,
            "mod": lambda a, b: a % b if b else 0,
            "count": sum,
            "tally": sum,
            "rank": int,
            "in": lambda process, processes: process in processes,
            "choose": lambda fits: next(itertools.compress(NUMBERS, fits), 0),
            "Sum": lambda numbers, members: sum(itertools.compress(numbers, members)),
            "At": lambda coefficients, y: sum(c * y ** (place - 1) for place, c in coefficients.items()) % prime,
            "Secret": secret,
        }
        return meanings[name]

    def reader(self, value: Value) -> Thunk:
        match value:
            case Term():
                return self.term(value)
            case values.Undefined():
                return lambda: "undefined"
            case values.Maybe():
                is_none, inner = self.term(value.is_none), self.reader(value.value)
                return lambda: None if is_none() else inner()
            case values.Tuple():
                items = [self.reader(it) for it in value.items]
                return lambda: row([it() for it in items])
            case values.Record():
                fields = {name: self.reader(it) for name, it in value.fields.items()}
                return lambda: Table({name: it() for name, it in fields.items()})
            case values.Set():
                members = self._entries(value, lambda _: terms.TRUE)
                return lambda: frozenset(key for key, _ in members())
        function = values.as_function(value)
        entries = self._entries(function.domain, function.at)
        return lambda: Table(entries())

    def _entries(self, keys: values.Set, at: Callable[[Value], Value]) -> Callable[[], list[tuple[Data, Data]]]:
        parts = [(bound, self.term(guard), self.reader(it), self.reader(at(it))) for bound, guard, it in keys.members()]
        return lambda: [(key(), it()) for bound, guard, key, it in parts for _ in self._each(bound) if guard()]

    def writer(self, unknown: Value) -> Callable[[Any], None]:
        """Sets the symbols of a result of `spaces.unknown` so that it is the given value."""
        match unknown:
            case Term(op="symbol"):
                table, args = self._symbols[unknown.label], [self.term(arg) for arg in unknown.args]

                def write(data: Data) -> None:
                    table[tuple([arg() for arg in args])] = data
                    self._known.clear()

                return write
            case values.Maybe():
                flag, inner = self.writer(unknown.is_none), self.writer(unknown.value)
                return lambda data: _in_turn([(flag, data is None)] + ([] if data is None else [(inner, data)]))
            case values.Tuple() | values.Record():
                named = enumerate(unknown.items, 1) if isinstance(unknown, values.Tuple) else unknown.fields.items()
                parts: dict[Data, Callable[[Any], None]] = {key: self.writer(it) for key, it in named}
                return lambda data: _in_turn([(write, data[key]) for key, write in parts.items()])
            case values.Set():
                return self._set_writer(unknown)
            case values.Sequence():
                length, entries = self.writer(unknown.length), self._entry_writer(values.as_function(unknown))
                return lambda data: _in_turn([(length, len(data)), (entries, data)])
            case values.Function():
                domain, entries = self._set_writer(unknown.domain, ".domain"), self._entry_writer(unknown)
                return lambda data: _in_turn([(domain, data), (entries, data)])
        return lambda _: None

    def _set_writer(self, unknown: values.Set, suffix: str = "") -> Callable[[Any], None]:
        own = [it for it in unknown.members() if str(it.guard.label).endswith(suffix)]
        parts = [(bound, self.writer(guard), self.reader(it)) for bound, guard, it in own]

        def write(data: Any) -> None:
            for bound, is_member, element in parts:
                for _ in self._each(bound):
                    is_member(element() in data)

        return write

    def _entry_writer(self, unknown: values.Function) -> Callable[[Any], None]:
        parts = [(bound, self.reader(it), self.writer(unknown.at(it))) for bound, _, it in unknown.domain.members()]

        def write(data: Mapping[Data, Data]) -> None:
            for bound, key, entry in parts:
                for _ in self._each(bound):
                    if key() in data:
                        entry(data[key()])

        return write


def _in_turn(writes: list[tuple[Callable[[Any], None], Data]]) -> None:
    for write, data in writes:
        write(data)
