"""Compares what TLC and `abalab check` say of each layer and variant."""

from collections.abc import Iterator
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

from .abalab import Abalab
from .report import Result
from .scopes import Case
from .survey import Survey, combine, survey
from .tlc import Tlc

# Unreduced, these are out of reach: the core of ICC, and more rounds of ABA.
TOO_LARGE = {"MCCore"}
PLAIN_ROUNDS = {"MCEarly": 1}
USUAL_PLAIN_ROUNDS = 2


def compare(tlc: Tlc, abalab: Abalab, pool: Executor, cases: list[Case]) -> Iterator[Result]:
    scopes = dict.fromkeys(scope for case in cases for scope in case.scopes())
    surveys = {scope: pool.submit(survey, tlc, scope) for scope in scopes}
    results = [pool.submit(abalab.check, case) for case in cases]
    for case, result in zip(cases, results):
        found, rust = combine([surveys[scope].result() for scope in case.scopes()]), result.result()
        broken = [claim["name"] for claim in rust["properties"] if claim["verdict"] == "violated"]
        verdict = f"breaks {', '.join(broken)}" if broken else rust["verdict"]
        size = f"properties: {len(rust['properties'])}, outcomes: {len(rust['outcomes'])}, TLC states: {found.states}"
        yield Result(f"{case}: {verdict} ({size})", surprises(case, found) + disagreements(found, rust))


def compare_reductions(tlc: Tlc, pool: Executor, cases: list[Case]) -> Iterator[Result]:
    """Each module's `ReducedNext` and `View` must change no verdict and no outcome."""
    scopes = [scope for case in cases for scope in case.scopes()]
    scopes = dict.fromkeys(replace(it, rounds=PLAIN_ROUNDS.get(it.module, USUAL_PLAIN_ROUNDS)) for it in scopes)
    scopes = [scope for scope in scopes if scope.module not in TOO_LARGE]
    both = {it: [pool.submit(survey, tlc, replace(it, reduced=flag)) for flag in (True, False)] for it in scopes}
    for scope, surveys in both.items():
        reduced, plain = (it.result() for it in surveys)
        problems = [f"{name} differs" for name in plain.holds if plain.holds[name] != reduced.holds[name]]
        problems += ["the outcomes differ"] if plain.outcomes != reduced.outcomes else []
        what = " ".join(filter(None, [scope.module, scope.variant]))
        yield Result(f"{what}: reduced ({reduced.states} states) and not ({plain.states}) agree", problems)


def surprises(case: Case, tlc: Survey) -> list[str]:
    """How TLC's answer differs from what is claimed of the specification."""
    if case.variant:
        return [] if tlc.broken else ["TLC finds no violation"]
    refuted = [f"TLC refutes {name}" for name in tlc.broken]
    return refuted + [f"{name} is vacuous: TLC never reaches its witness" for name in tlc.vacuous]


def disagreements(tlc: Survey, rust: dict[str, Any]) -> list[str]:
    """How the two tools' answers differ."""
    problems = []
    for name, verdict in ((claim["name"], claim["verdict"]) for claim in rust["properties"]):
        if name not in tlc.holds:
            problems.append(f"{name} is not in the specification")
        elif verdict != (expected := "verified" if tlc.holds[name] else "violated"):
            problems.append(f"{name}: TLC says {expected}, abalab says {verdict}")
    outcomes = {tuple(sorted(outcome)) for outcome in rust["outcomes"]}
    for tool, only in (("TLC", tlc.outcomes - outcomes), ("abalab", outcomes - tlc.outcomes)):
        if only:
            problems.append(f"only {tool} reaches the outcomes {sorted(only)}")
    return problems
