"""Runs other programs."""

import subprocess
import time
from dataclasses import dataclass
from pathlib import Path

SPECS = Path(__file__).resolve().parent.parent
ROOT = SPECS.parent
TIME_LIMIT_SECONDS = 1800


class ToolError(Exception):
    """A tool is missing or gave no answer, so nothing is known."""


class TimeLimit(ToolError):
    """A tool was stopped."""


@dataclass(frozen=True)
class Finished:
    code: int
    stdout: str
    stderr: str
    seconds: float


def execute(command: list[str], cwd: Path | None = None, limit: float = TIME_LIMIT_SECONDS) -> Finished:
    start = time.monotonic()
    try:
        run = subprocess.run(command, cwd=cwd, capture_output=True, encoding="utf-8", errors="replace", timeout=limit)
    except OSError as error:
        raise ToolError(f"cannot run {command[0]}: {error.strerror}") from error
    except subprocess.TimeoutExpired as error:
        raise TimeLimit(f"{command[0]} did not finish in {limit} s") from error
    return Finished(run.returncode, run.stdout, run.stderr, time.monotonic() - start)
