"""The Rust side, through its command line."""

import json
import os
from pathlib import Path
from typing import Any

from .journal import Journal
from .scopes import Case
from .tools import ROOT, Finished, ToolError, execute

HOLDS, VIOLATION = 0, 1


class Abalab:
    def __init__(self, profile: str = "debug") -> None:
        self.binary = Path(os.environ.get("ABALAB") or ROOT / "target" / profile / "abalab").resolve()
        if not self.binary.is_file():
            build = "cargo build" + (" --release" if profile == "release" else "")
            raise ToolError(f"there is no {self.binary}: run `{build}`, or name the binary in ABALAB")

    def run(self, *arguments: object, codes: tuple[int, ...] = (HOLDS, VIOLATION)) -> Finished:
        words = [str(argument) for argument in arguments]
        run = execute([str(self.binary), *words])
        if run.code not in codes:
            raise ToolError(f"`abalab {' '.join(words)}` exited with {run.code}:\n{run.stderr.strip()}")
        return run

    def catalogue(self) -> dict[str, list[dict[str, str]]]:
        return json.loads(self.run("list", "--json").stdout)

    def check(self, case: Case) -> dict[str, Any]:
        """The result for one case, with a verdict for every property."""
        run = self.run("check", *case.arguments(), "--keep-going", "--json")
        return json.loads(run.stdout)["results"][0]

    def journals(self, trace: Path, runs: int | None = None) -> list[Journal]:
        """The journal of a trace, or of this many random runs of its model."""
        flag = "--journal" if runs is None else f"--journal={runs}"
        return [Journal.parse(line) for line in self.run("replay", flag, "--", trace, codes=(0,)).stdout.splitlines()]
