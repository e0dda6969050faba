"""Which runs of the Rust are put before TLC."""

import json
import re
import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from pathlib import Path
from typing import Any

from .abalab import Abalab
from .recordings import Expectation, Recorder
from .report import Result
from .scopes import Case
from .tlc import Tlc, source
from .tools import ROOT
from .validate import validate

Job = tuple[Callable[[Recorder, Any], list[Expectation]], Any]
"""A method of the recorder, and its argument."""

MUTANT_TRACES = ROOT / "tests" / "fixtures" / "mutants.jsonl"

# Given inputs make the last t processes the faulty ones, so that runs can share a search.
FOUR = "--inputs 0,1,1,0"
UNANIMOUS = "--inputs 1,1,1,1"
SEVEN = "-n 7 --inputs 0,1,1,0,1,0,1"
# Besides the paper's.
ORDERS = ("early", "mixed")


def of_checker(cases: list[Case], mutants: list[str]) -> list[Job]:
    stored = map(json.loads, MUTANT_TRACES.read_text(encoding="utf-8").splitlines())
    stored = [trace for trace in stored if trace["variant"] in mutants and Case(trace["model"]) in cases]
    return [
        *((Recorder.check, case) for case in cases),
        *((Recorder.stored_mutant, trace) for trace in stored),
        *((Recorder.subset_doctored, case) for case in cases if case.model == "subset"),
    ]


def of_node(adversaries: list[str], full: bool) -> list[Job]:
    # These choose who is faulty, so each of their runs costs six searches of its own.
    costly = ("none", "adaptive", "mixed")
    runs = [f"{FOUR} --adversary {name}" for name in adversaries if full or name not in costly]
    runs += [f"{FOUR} --adversary twins --order {order}" for order in ORDERS]
    runs += [f"{UNANIMOUS} --adversary silent --order {order}" for order in ORDERS]
    if full:
        runs += [f"{FOUR} --adversary {name} --order mixed" for name in adversaries if name not in (*costly, "twins")]
        runs += [f"{FOUR} --adversary {name} --scheduler partition" for name in adversaries if name not in costly]
        runs += [f"{SEVEN} --adversary {name}" for name in ("twins", "withhold")]
    cluster = f"{FOUR} --faulty 1 --adversary equivocate --loss 0.05 --timeout 120"
    return [
        *((Recorder.simulate, options) for options in runs),
        (Recorder.simulate_doctored, f"{FOUR} --adversary twins"),
        (Recorder.simulate_mutant, f"{FOUR} --adversary silent --mutant dealers-low"),
        *((Recorder.simulate_mislabelled, f"{UNANIMOUS} --adversary silent --order {it}") for it in ("paper", "early")),
        *((Recorder.cluster, f"{cluster} --order {order}") for order in ("paper", *ORDERS)),
    ]


def follow(tlc: Tlc, abalab: Abalab, pool: Executor, jobs: list[Job]) -> list[Expectation]:
    with tempfile.TemporaryDirectory(prefix="abalab-traces-") as folder:
        recorder = Recorder(abalab, Path(folder))
        expectations = [it for found in pool.map(lambda job: job[0](recorder, job[1]), jobs) for it in found]
    validate(tlc, pool, [question for expectation in expectations for question in expectation.questions])
    return expectations


def coverage(expectations: list[Expectation]) -> Iterator[Result]:
    """An event that is never recorded would be checked by nothing."""
    seen: dict[str, set[object]] = {}
    for question in (question for it in expectations if it.accepted for question in it.questions):
        for run in question.runs:
            events = (event[1] if event[0] == "heard" else event for event in run.events)
            seen.setdefault(run.module, set()).update(event[0] for event in events)
    known = [(layer, kind) for layer in seen for kind in re.findall(r'e\[1\] = "(.*?)"', source(f"Trace{layer}.tla"))]
    missing = [f'no run of {layer} has the event "{kind}"' for layer, kind in known if kind not in seen[layer]]
    yield Result(f"the runs have each of the {len(known)} kinds of event", missing)
