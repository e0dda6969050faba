"""Has Coq check the files in proofs/coq."""

import re
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

from runner.report import Result
from runner.tlc import source
from runner.tools import SPECS, ToolError, execute

FOLDER = SPECS / "proofs" / "coq"
PACKAGES = "coq libcoq-mathcomp-algebra libcoq-mathcomp-zify"
CLOSED = "Closed under the global context"


def files() -> list[Path]:
    """In the order of their imports."""
    return [FOLDER / name for name in source("_CoqProject").split() if name.endswith(".v")]


def _theorems(text: str) -> list[str]:
    return re.findall(r"(?m)^\s*(?:Theorem|Example)\s+(\w+)", text)


def theorems() -> set[str]:
    return {name for file in files() for name in _theorems(source(file.name))}


def require() -> None:
    if not shutil.which("coqc"):
        raise ToolError(f"there is no `coqc` on the PATH (Debian: {PACKAGES})")


def check() -> Iterator[Result]:
    """Compiles each file, and asks what each of its theorems and examples assumes."""
    if unlisted := sorted(set(FOLDER.glob("*.v")) - set(files())):
        yield Result(f"Coq: {unlisted[0].name}", ["it is not in _CoqProject"])
    with tempfile.TemporaryDirectory(prefix="abalab-coq-") as folder:
        for file in files():
            text = source(file.name)
            names = _theorems(text)
            if gap := re.search(r"\b(Admitted|Axioms?|Parameters?|Conjecture)\b", text):
                yield Result(f"Coq: {file.name}", [f"it has `{gap[0]}`"])
            questions = "".join(f'\nGoal True. idtac "ASSUMED BY". Abort. Print Assumptions {it}.' for it in names)
            Path(folder, file.name).write_text(text + questions + "\n", encoding="utf-8")
            run = execute(["coqc", "-q", "-w", "none", "-Q", ".", "Abalab", file.name], Path(folder))
            if re.search(r"(Cannot find a physical path|Unable to locate library).*mathcomp", run.stderr, re.S):
                raise ToolError(f"Coq lacks MathComp (Debian: {PACKAGES})")
            if run.code != 0:
                yield Result(f"Coq: {file.name}", run.stderr.strip().splitlines() or [f"coqc ended with {run.code}"])
                return
            for name, answer in zip(names, run.stdout.split("ASSUMED BY")[1:], strict=True):
                problems = [] if answer.strip() == CLOSED else answer.strip().splitlines()
                yield Result(f"Coq: {file.stem}.{name} is proved, with no axiom", problems)
