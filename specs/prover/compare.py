"""Holds the translation against TLC: the same initial states, successors and truth values at a small size."""

import itertools
import random
import re
from collections import defaultdict
from collections.abc import Iterable

from runner.report import Result
from runner.tlc import Tlc, module
from runner.tools import ToolError

from .catalogue import Size
from .data import Data, Table, parse, row, show
from .machine import Machine
from .syntax import tree
from .terms import Term
from .theory import TYPES, Form, Theory, action_name
from .translate import Step, truth

WALK_LENGTH = 70
STATES_PER_SAMPLE = 15
MAX_SUCCESSORS = 1500


def ask_tlc(tlc: Tlc, theory: Theory, size: Size, body: str) -> str:
    """Searches from `CheckInit` by `CheckNext`. The invariant `Check` prints what is asked."""
    errata = {name: it.label for name, it in theory.constants.items() if isinstance(it, Term) and it.op == "literal"}
    named = {name: show(value) for name, value in (errata | size.values()).items()}
    definitions = "".join(f"Given{name} == {value}\n" for name, value in named.items())
    config = "CONSTANTS None = None " + " ".join(f"{name} <- Given{name}" for name in named)
    modules = {**theory.module.sources, "AgainstTlc": module("AgainstTlc", theory.module.name, definitions + body)}
    if not size.is_resilient():
        modules["System"] = re.sub(r"(?m)^ASSUME.*", "", tree()["System"])
    search = tlc.search("AgainstTlc", f"{config}\nINIT CheckInit NEXT CheckNext INVARIANT Check\n", modules)
    return search.output


def _formulas(theory: Theory) -> list[str]:
    """TLC cannot test every type, so `Machine.enter` stands in for that."""
    invariants = [name for name, it in theory.theorems.items() if it.form is Form.INVARIANT and name != TYPES]
    return invariants + [it.name for it in theory.witnesses]


def _harness(theory: Theory, size: Size, states: list[Table], stepped: Iterable[int], formulas: list[str]) -> str:
    """Origin k is the k-th state, and -k a successor of it. Origin 0 is an initial state."""
    variables = theory.module.variables
    loads = " /\\ ".join(f"{name} = Probes[origin][{place}]" for place, name in enumerate(variables, start=1))
    return f"""
VARIABLE origin
Probes == {show(row(states))}
CheckInit == (origin \\in DOMAIN Probes /\\ {loads}) \\/ ({show(size.has_few_successors)} /\\ origin = 0 /\\ Init)
CheckNext == origin \\in {show(frozenset(stepped))} /\\ origin' = -origin /\\ Next
Shown == IF origin > 0 THEN <<{", ".join(formulas)}>> ELSE <<{", ".join(variables)}>>
Check == PrintT("seen " \\o ToString(<<origin, Shown>>))
"""


def printed(output: str) -> dict[Data, set[Data]]:
    seen: dict[Data, set[Data]] = defaultdict(set)
    for text in re.findall(r'(?m)^"seen (.*)"$', output):
        pair = parse(text.replace("\\", ""))
        if not isinstance(pair, Table):
            raise ToolError(f"TLC printed {text[:200]}")
        seen[pair[1]].add(pair[2])
    return seen


def _difference(what: str, ours: set[Table], theirs: set[Data]) -> list[str]:
    sides = (("TLC", theirs - ours), ("the translation", ours - theirs))
    return [f"only {who} has {min(map(show, extra))} as {what}" for who, extra in sides if extra]


def _sample(machine: Machine, chance: random.Random, count: int) -> list[Table]:
    """States of random walks: some from which each action was taken, and some for each set of true witnesses."""
    theory = machine.theory
    tests = [machine.world.term(truth(it.body, theory.state)) for it in theory.witnesses]
    by_action: dict[str, list[Table]] = defaultdict(list)
    by_witnesses: dict[tuple[bool, ...], list[Table]] = defaultdict(list)
    reached = 0
    while reached < STATES_PER_SAMPLE * count:
        taken: list[Step] = []
        states = []
        for state in machine.walk(chance, WALK_LENGTH, taken.append):
            states.append(state)
            by_witnesses[tuple(test() for test in tests)].append(state)
        for state, step in zip(states, taken[1:], strict=False):
            by_action[action_name(step)].append(state)
        reached += len(states) + 1
    turns = itertools.zip_longest(*(chance.sample(it, len(it)) for it in (*by_action.values(), *by_witnesses.values())))
    return list(dict.fromkeys(it for turn in turns for it in turn if it is not None))[:count]


def compare(tlc: Tlc, theory: Theory, size: Size, samples: int) -> Result:
    machine = Machine(theory, size)
    states = _sample(machine, random.Random(f"{theory.name} {size}"), samples)
    formulas = _formulas(theory)
    tests = [machine.world.term(truth(theory.module.definition(name).body, theory.state)) for name in formulas]
    is_typed = machine.world.term(truth(theory.module.definition(TYPES).body, theory.state))
    problems, truths, successors = [], {}, {}
    for place, state in enumerate(states, start=1):
        if not machine.enter(state) or not is_typed():
            problems.append(f"{TYPES} has no place for {show(state)}")
        truths[place] = [test() for test in tests]
        if size.has_few_successors and (found := machine.successors(MAX_SUCCESSORS)) is not None:
            successors[place] = found
    seen = printed(ask_tlc(tlc, theory, size, _harness(theory, size, states, successors, formulas)))
    for place, ours in truths.items():
        [theirs] = seen[place]
        assert isinstance(theirs, Table)
        differing = (name for name, a, b in zip(formulas, ours, theirs.values(), strict=True) if a != b)
        problems += [f"they differ on {name} in {show(states[place - 1])}" for name in differing]
    what = f"{len(formulas)} formulas in {len(states)} sampled states"
    if size.has_few_successors:
        initial = machine.initial_states()
        problems += _difference("an initial state", initial, seen[0])
        for place, found in successors.items():
            problems += _difference(f"a successor of {show(states[place - 1])}", found, seen[-place])
        problems += [] if successors else ["every state has too many successors to compare"]
        count = sum(map(len, successors.values()))
        what += f", all {len(initial)} initial states, and all {count} successors of {len(successors)} states"
    return Result(f"{theory.name} at {size}: the translation and TLC agree on {what}", problems)
