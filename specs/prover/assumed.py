"""The lemmas that the solvers assume. TLC checks each statement at small sizes, and Coq proves it at all."""

import re
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

from runner.report import Result
from runner.tlc import Tlc, source
from runner.tools import SPECS, ToolError, execute

from .catalogue import Size
from .compare import ask_tlc
from .theory import Theory

COQ = SPECS / "proofs" / "coq"
PACKAGES = "coq libcoq-mathcomp-algebra libcoq-mathcomp-zify"
CLOSED = "Closed under the global context"


def _files() -> list[Path]:
    """In the order of their imports."""
    return [COQ / name for name in source("_CoqProject").split() if name.endswith(".v")]


def _theorems(text: str) -> list[str]:
    return re.findall(r"(?m)^\s*(?:Theorem|Example)\s+(\w+)", text)


def check_statements(tlc: Tlc, theory: Theory, sizes: list[Size]) -> Iterator[Result]:
    lemmas = [it for it in theory.theorems.values() if it.coq and it.statement.home == theory.module.name]
    known = {name for file in _files() for name in _theorems(source(file.name))}
    prints = " /\\ ".join(f'PrintT(<<"{it.name}", {it.statement.claim.text()}>>)' for it in lemmas)
    start = " /\\ ".join(f"{name} = 0" for name in ("idle", *theory.module.variables))
    body = f"VARIABLE idle\nCheckInit == {start}\nCheckNext == idle # 0\nCheck == idle = 0 => {prints}"
    outputs = [ask_tlc(tlc, theory, size, body) for size in sizes] if lemmas else []
    for lemma in lemmas:
        failures = (size for size, it in zip(sizes, outputs, strict=True) if f'<<"{lemma.name}", TRUE>>' not in it)
        problems = [f"TLC finds it false at {size}" for size in failures]
        problems += [] if lemma.coq in known else [f"no file of Coq has the theorem {lemma.coq}"]
        where = "; ".join(map(str, sizes))
        head = f"{theory.name}!{lemma.name} is assumed, from Coq's {lemma.coq}; TLC checks it at {where}"
        yield Result("\n       ".join([head, lemma.statement.claim.text(), lemma.claim.text]), problems)


def require_coq() -> None:
    if not shutil.which("coqc"):
        raise ToolError(f"there is no `coqc` on the PATH (Debian: {PACKAGES})")


def check_coq() -> Iterator[Result]:
    """Compiles each file, and asks what each of its theorems and examples assumes."""
    if unlisted := sorted(set(COQ.glob("*.v")) - set(_files())):
        yield Result(f"Coq: {unlisted[0].name}", ["it is not in _CoqProject"])
    with tempfile.TemporaryDirectory(prefix="abalab-coq-") as folder:
        for file in _files():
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
