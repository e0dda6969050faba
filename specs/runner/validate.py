"""Asks TLC whether recorded runs are behaviours of the specifications."""

import re
from collections import defaultdict
from concurrent.futures import Executor
from dataclasses import dataclass, field
from typing import NamedTuple

from .journal import Journal
from .layers import Run
from .scopes import camel
from .tlc import Tlc, literal, module, source
from .tools import ToolError


class Constants(NamedTuple):
    """Runs that agree on these share one search."""

    module: str
    n: int
    t: int
    faulty: frozenset[int]
    prime: int | None
    erratum: str | None


def errata(layer: str) -> list[str]:
    """The constants of a module that stand for variants."""
    return re.findall(r"(\w+),? +\\\* E\d:", source(f"{layer}.tla"))


@dataclass
class Question:
    """Is this a behaviour of the specifications, with `variant` switched on?"""

    journal: Journal
    runs: list[Run]
    variant: str | None = None
    refusals: list[str] = field(default_factory=list)
    """Filled in by `validate`: for each run that is not, the event that cannot happen."""

    def constants(self, run: Run) -> Constants:
        journal, erratum = self.journal, self.variant and camel(self.variant)
        prime = journal.prime if run.module in ("IVSS", "Certification") else None
        erratum = erratum if erratum in errata(run.module) else None
        return Constants(run.module, journal.n, journal.t, journal.faulty, prime, erratum)


def validate(tlc: Tlc, pool: Executor, questions: list[Question]) -> None:
    groups: dict[Constants, list[tuple[Question, Run]]] = defaultdict(list)
    for question in questions:
        for run in question.runs:
            groups[question.constants(run)].append((question, run))
    longest_first = sorted(groups, key=lambda constants: -sum(len(run.events) for _, run in groups[constants]))
    answers = pool.map(lambda constants: follow(tlc, constants, [run for _, run in groups[constants]]), longest_first)
    for constants, progress in zip(longest_first, answers):
        for (question, run), taken in zip(groups[constants], progress):
            if taken != len(run.events):
                where = f"{run.module} ({run.instance})" if run.instance else run.module
                what = "its start" if taken is None else f"event {taken + 1}, {literal(run.events[taken])}"
                question.refusals.append(f"{where} refuses {what}")


def follow(tlc: Tlc, constants: Constants, runs: list[Run]) -> list[int | None]:
    """How many events of each run can be taken; None if it cannot even start."""
    texts = [f"[start |-> {literal(run.start)}, events |-> {literal(run.events)}]" for run in runs]
    distinct = list(dict.fromkeys(texts))
    recorded = module("Recorded", f"Trace{constants.module}", "Runs == <<\n" + ",\n".join(distinct) + ">>")
    search = tlc.search("Validate", config(constants, max(run.rounds for run in runs)), {"Recorded": recorded})
    if search.violated:
        raise ToolError(f"TLC did not follow the runs of {constants.module}:\n{search.output[-3000:]}")
    furthest: dict[str, int] = {}
    for number, taken in re.findall(r'^<<"taken", (\d+), (\d+)>>', search.output, re.M):
        text = distinct[int(number) - 1]
        furthest[text] = max(int(taken), furthest.get(text, 0))
    return [furthest.get(text) for text in texts]


def config(constants: Constants, rounds: int) -> str:
    layer = constants.module
    values = {"N": constants.n, "T": constants.t, "Faulty": constants.faulty, "None": None}
    values |= {name: name == constants.erratum for name in errata(layer)}
    values |= {
        "ACast": {"Value": {0, 1}},
        "Batch": {"Statement": set(), "Forgery": set()},
        "IVSS": {"P": constants.prime},
        "Certification": {"P": constants.prime, "Rounds": rounds},
        "ABA": {"Rounds": rounds, "AnnounceEarly": True},
        "Subset": {"Value": set()},
    }.get(layer, {})
    lines = [f"{name} = {literal(value)}" for name, value in values.items()]
    lines += ["Instance <- Secrets"] if layer == "Certification" else []
    return "\n".join(["CONSTANTS", *lines, "INIT FollowInit NEXT FollowNext VIEW Position INVARIANT Report\n"])
