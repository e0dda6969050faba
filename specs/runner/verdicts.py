"""Compares what TLC and `abalab check` say of each layer and variant."""

import json
from pathlib import Path
from typing import Any

from .survey import Case, Survey
from .tlc import ToolError, execute


def check(abalab: Path, case: Case, *options: str) -> dict[str, Any]:
    """The result of `abalab check` for one case, with a verdict for every property."""
    variant = ["--variant", case.variant] if case.variant else []
    run = execute([str(abalab), "check", case.model, *variant, "--keep-going", "--json", *options])
    if run.returncode not in (0, 1):
        raise ToolError(f"`abalab check {case}` exited with {run.returncode}:\n{run.stderr}")
    return json.loads(run.stdout)["results"][0]


def surprises(case: Case, tlc: Survey) -> list[str]:
    """How TLC's answer differs from what is claimed of the specification."""
    if case.breaks:
        return [f"TLC finds no violation of {case.breaks}"] if tlc.holds[case.breaks] else []
    broken = [f"TLC refutes {name}" for name, holds in tlc.holds.items() if not holds]
    return broken + [f"{name} is vacuous: TLC never reaches its witness" for name in tlc.vacuous]


def disagreements(tlc: Survey, rust: dict[str, Any]) -> list[str]:
    """How the two tools' answers differ."""
    problems = []
    for name, verdict in ((p["name"], p["verdict"]) for p in rust["properties"]):
        if name not in tlc.holds:
            problems.append(f"{name} is not in the specification")
        elif verdict != (expected := "verified" if tlc.holds[name] else "violated"):
            problems.append(f"{name}: TLC says {expected}, abalab says {verdict}")
    outcomes = {tuple(sorted(outcome)) for outcome in rust["outcomes"]}
    for tool, only in (("TLC", tlc.outcomes - outcomes), ("abalab", outcomes - tlc.outcomes)):
        if only:
            problems.append(f"only {tool} reaches the outcomes {sorted(only)}")
    return problems
