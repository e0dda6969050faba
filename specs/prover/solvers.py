"""Asks z3 and cvc5. Each question has a process of its own, with limits on its CPU time and memory."""

import importlib
import os
import re
import resource
import signal
from collections.abc import Callable
from enum import Enum
from functools import cache
from typing import Any, NamedTuple

from runner.tools import ToolError

MEMORY_LIMIT_BYTES = 4 << 30


class Verdict(Enum):
    UNSATISFIABLE = "unsat"
    SATISFIABLE = "sat"
    UNKNOWN = "unknown"
    TIME_OUT = "time-out"


class Answer(NamedTuple):
    verdict: Verdict
    size: str = ""
    """The n and t of the model, if there is one."""


def _library(name: str) -> Any:
    """Imported late, because `install` may have yet to fetch it."""
    return importlib.import_module(name)


@cache
def _unused_context() -> Any:
    """Made once, and used only in forks, so that no answer depends on an earlier question."""
    return _library("z3").Context()


def _z3(z3: Any, script: str) -> str:
    solver = z3.Solver(ctx=_unused_context())
    solver.from_string(script)
    if (verdict := solver.check()) != z3.sat:
        return str(verdict)
    n, t = (solver.model().eval(z3.Int(name, solver.ctx), model_completion=True) for name in "NT")
    return f"sat n={n}, t={t}"


def _cvc5(cvc5: Any, script: str) -> str:
    solver = cvc5.Solver(cvc5.TermManager())
    solver.setOption("enum-inst", "true")
    solver.setLogic("UFLIA")
    parser = cvc5.InputParser(solver)
    parser.setStringInput(cvc5.InputLanguage.SMT_LIB_2_6, script, "obligation")
    while not (command := parser.nextCommand()).isNull():
        if complaint := command.invoke(solver, parser.getSymbolManager()).strip():
            return str(complaint)
    result = solver.checkSat()
    return "unsat" if result.isUnsat() else "sat" if result.isSat() else "unknown"


SOLVERS: dict[str, Callable[[Any, str], str]] = {"z3": _z3, "cvc5": _cvc5}


def ask(solver: str, script: str, seconds: float) -> Answer:
    library = _library(solver)
    _unused_context()
    reading, writing = os.pipe()
    if (child := os.fork()) == 0:
        try:
            resource.setrlimit(resource.RLIMIT_DATA, (MEMORY_LIMIT_BYTES, MEMORY_LIMIT_BYTES))
            signal.setitimer(signal.ITIMER_PROF, seconds)
            os.write(writing, SOLVERS[solver](library, script).encode())
        except Exception as error:
            os.write(writing, f"error: {error}".encode())
        finally:
            os._exit(0)
    os.close(writing)
    with os.fdopen(reading) as pipe:
        reply = pipe.read()
    status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    if status == -signal.SIGPROF:
        return Answer(Verdict.TIME_OUT)
    verdict, _, size = reply.partition(" ")
    if status != 0 or verdict not in ("unsat", "sat", "unknown"):
        raise ToolError(f"{solver} gave no answer: {reply[:300] or f'it ended with status {status}'}")
    return Answer(Verdict(verdict), size)


def assignments(script: str, limit: int) -> list[tuple[bool, ...]]:
    """The values that the symbols flag.0, flag.1, ... can have together, in a script without quantifiers."""
    z3 = _library("z3")
    solver = z3.SimpleSolver()
    solver.from_string(script)
    names = dict(re.findall(r"declare-fun (\w+_flag\.(\d+)) ", script))
    ordered = sorted(names, key=lambda name: int(names[name]))
    symbols = [z3.Bool(name) for name in ordered]
    found: list[tuple[bool, ...]] = []
    while len(found) < limit and solver.check() == z3.sat:
        model = solver.model()
        found.append(tuple(z3.is_true(model.eval(it, model_completion=True)) for it in symbols))
        differs = (f"(not {it})" if value else it for it, value in zip(ordered, found[-1], strict=True))
        solver.from_string(f"(assert (or false {' '.join(differs)}))")
    return sorted(found)
