"""Runs the translation of a specification at one small size."""

import itertools
import random
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from . import spaces
from .catalogue import ATOMS, Size
from .data import Data, Table, row, show
from .terms import FALSE, Term, Unsupported
from .theory import Theory
from .translate import AnyMember, AnyValue, Move, Step
from .values import Set
from .world import World, subsets

GUESSES = 30
"""How many functions or sets a random step tries."""


@dataclass(frozen=True)
class _Runnable:
    moves: list[Callable[[random.Random | None], Iterator[None]]]
    result: Callable[[], Table]

    def ways(self, chance: random.Random | None, place: int = 0) -> Iterator[None]:
        """All of them, or with `chance` a sample. Each leaves its picks in the world."""
        if place == len(self.moves):
            yield None
        else:
            for _ in self.moves[place](chance):
                yield from self.ways(chance, place + 1)


def world_at(theory: Theory, size: Size) -> World:
    given = size.values()
    prime = given.get("P")
    world = World(size.n, size.t, prime if isinstance(prime, int) else 2, ATOMS)
    for name, value in given.items():
        if name not in theory.constants:
            raise Unsupported(f"the constant {name}, which no ASSUME gives a set or a value")
        world.writer(theory.constants[name])(value)
    return world


class Machine:
    """A state is the tuple of the module's variables."""

    def __init__(self, theory: Theory, size: Size) -> None:
        self.theory, self.world = theory, world_at(theory, size)
        state = [theory.state.now[name] for name in theory.module.variables]
        self._writers, self._readers = [self.world.writer(it) for it in state], [self.world.reader(it) for it in state]
        self._starts = [self._runnable(it) for it in theory.starts if it.guard() is not FALSE]
        self._steps = {place: self._runnable(it) for place, it in enumerate(theory.steps) if it.guard() is not FALSE}

    def _runnable(self, step: Step) -> _Runnable:
        readers = [self.world.reader(step.assigned[name]) for name in self.theory.module.variables]
        return _Runnable([self._move(it) for it in step.moves], lambda: row([read() for read in readers]))

    def _move(self, move: Move) -> Callable[[random.Random | None], Iterator[None]]:
        match move:
            case AnyValue(variable):

                def each_value(chance: random.Random | None) -> Iterator[None]:
                    options = self.world.universe[variable.sort]
                    for value in chance.sample(options, len(options)) if chance else options:
                        self.world.variables[variable] = value
                        yield None

                return each_value
            case AnyMember(value, of):
                write, members = self.world.writer(value), self._members(of)
                return lambda chance: (write(it) for it in members(chance))
            case Term():
                guard = self.world.term(move)
                return lambda _: iter([None] if guard() else [])

    def _members(self, of: Set) -> Callable[[random.Random | None], Iterator[Data]]:
        if not isinstance(of, spaces.Powerset | spaces.FunctionSpace):
            raise Unsupported("a step that picks a record, a sequence or a partial function")
        parts = [
            self.world.reader(it) for it in ([of.base] if isinstance(of, spaces.Powerset) else [of.domain, of.range])
        ]

        def members(chance: random.Random | None) -> Iterator[Data]:
            keys, *rest = (sorted(part(), key=show) for part in parts)
            if chance:
                return iter(dict.fromkeys(_guess(chance, keys, *rest) for _ in range(GUESSES)))
            if not rest:
                return subsets(keys)
            return (Table(zip(keys, it, strict=True)) for it in itertools.product(rest[0], repeat=len(keys)))

        return members

    def enter(self, state: Table) -> bool:
        """Whether the unknown state of the proofs can be this one."""
        for write, value in zip(self._writers, state.values(), strict=True):
            write(value)
        return row([read() for read in self._readers]) == state

    def initial_states(self) -> set[Table]:
        return {start.result() for start in self._starts for _ in start.ways(None)}

    def successors(self, limit: int) -> set[Table] | None:
        """Of the state last entered; None if there are more ways than `limit`."""
        every = (step.result() for step in self._steps.values() for _ in step.ways(None))
        found = list(itertools.islice(every, limit + 1))
        return set(found) if len(found) <= limit else None

    def walk(self, chance: random.Random, length: int, taking: Callable[[Step], Any]) -> Iterator[Table]:
        """A random behaviour, each state entered. `taking` sees the world with a step's picks, before the step."""
        options = dict(enumerate(self._starts))
        steps, state = [it for it in self.theory.starts if it.guard() is not FALSE], None
        for _ in range(length):
            for place in chance.sample(list(options), len(options)):
                if next((True for _ in options[place].ways(chance) if options[place].result() != state), False):
                    state = options[place].result()
                    taking(steps[place])
                    break
            else:
                return
            self.enter(state)
            yield state
            options, steps = self._steps, self.theory.steps


def _guess(chance: random.Random, keys: list[Data], values: list[Data] | None = None) -> Data:
    """A subset or a function. Small subsets and few distinct values pass more guards."""
    if values is None:
        return frozenset(chance.sample(keys, min(len(keys), chance.choice([1, 1, 2, chance.randint(0, len(keys))]))))
    few = chance.choices(values, k=chance.randint(1, 3))
    return Table({key: chance.choice(few) for key in keys})
