"""The command line."""

import argparse
import functools
import sys
from collections.abc import Iterator

from . import verdicts
from .survey import CASES, Case, survey
from .tlc import Tlc, ToolError

Result = tuple[str, list[str]]
"""What was checked, and the problems found."""


def check_specs(tlc: Tlc, cases: list[Case]) -> Iterator[Result]:
    search = functools.cache(functools.partial(survey, tlc))
    for case in cases:
        found = search(case.module, case.variant)
        broken = ", ".join(name for name, holds in found.holds.items() if not holds)
        verdict = f"breaks {broken}" if broken else "verified"
        size = f"{len(found.outcomes)} outcomes, {found.states} states, {found.seconds:.1f} s"
        yield f"{case}: {verdict} ({size})", verdicts.surprises(case, found)


def main() -> int:
    models = list(dict.fromkeys(case.model for case in CASES))
    parser = argparse.ArgumentParser(prog="specs/run", description="Check the TLA+ specifications.")
    parser.add_argument("--model", action="append", choices=models, help="only this model")
    args = parser.parse_args()
    cases = [case for case in CASES if case.model in (args.model or models)]
    passed = failed = 0
    try:
        for what, problems in check_specs(Tlc(), cases):
            print("FAIL" if problems else "ok  ", what, flush=True)
            for problem in problems:
                print("    ", problem, flush=True)
            passed, failed = passed + (not problems), failed + bool(problems)
    except ToolError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    print(f"specs: {passed} passed, {failed} failed")
    return 1 if failed else 0
