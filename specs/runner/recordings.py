"""Records runs of the Rust, and says which the specifications must accept and which refuse."""

import itertools
import json
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from .abalab import HOLDS, VIOLATION, Abalab
from .doctor import EDITS, SUBSET_EDITS, doctored
from .journal import Journal
from .layers import runs_of
from .report import Result
from .scopes import Case
from .tools import ToolError
from .validate import Question

RANDOM_RUNS = 60
INCOMPLETE = 3
# TLC enumerates the sets of processes.
MAX_PROCESSES = 7
# Their counterexamples end before the process has said anything on the ground of its mistake.
UNSPOKEN = {"infer-any-pair", "one-cell", "enabled-at-step-4"}


@dataclass
class Expectation:
    what: str
    questions: list[Question]
    accepted: bool

    def result(self) -> Result:
        """Once the questions are answered."""
        refusals = [refusal for question in self.questions for refusal in question.refusals]
        if not self.accepted:
            return Result(f"{self.what}: {refusals[0]}", []) if refusals else Result(self.what, ["TLC accepts it"])
        runs = [run for question in self.questions for run in question.runs]
        events = sum(len(run.events) for run in runs)
        verdict = f"{len(refusals)} of {len(runs)} runs are refused" if refusals else f"accepted, {events} events"
        return Result(f"{self.what}: {verdict}", refusals if events else ["there is no event"])


def accept(what: str, journals: list[Journal]) -> Expectation:
    """By the specifications with the erratum, if any, that the runs have."""
    return Expectation(what, [Question(journal, runs_of(journal), journal.variant) for journal in journals], True)


def refuse(what: str, journal: Journal, module: str | None = None) -> Expectation:
    """By the specifications of the repaired protocol, or by this one of them."""
    runs = [run for run in runs_of(journal) if module in (None, run.module)]
    return Expectation(what, [Question(journal, runs)], False)


class Recorder:
    """Each method may run on a thread of its own."""

    def __init__(self, abalab: Abalab, folder: Path) -> None:
        self.abalab, self.folder, self.numbers = abalab, folder, itertools.count()

    def _new_file(self) -> Path:
        return self.folder / f"{next(self.numbers)}.json"

    def _record(self, *arguments: object, codes: tuple[int, ...]) -> Journal:
        trace = self._new_file()
        self.abalab.run(*arguments, "--trace-out", trace, codes=codes)
        return self.abalab.journals(trace)[0]

    def _journals(self, trace: dict[str, Any], runs: int | None = None) -> list[Journal]:
        file = self._new_file()
        file.write_text(json.dumps(trace), encoding="utf-8")
        return self.abalab.journals(file, runs)

    def _random_journals(self, case: Case, runs: int) -> list[Journal]:
        header = {"version": 1, "kind": "check", "model": case.model, "n": case.n, "t": (case.n - 1) // 3}
        trace = header | {"variant": case.variant, "case": "", "property": "", "steps": []}
        return self._journals(trace, runs)

    def _random_runs(self, case: Case) -> Expectation:
        return accept(f"{RANDOM_RUNS} random runs of check {case}", self._random_journals(case, RANDOM_RUNS))

    def subset_doctored(self, case: Case) -> list[Expectation]:
        (journal,) = self._random_journals(case, 1)
        return [refuse(f"a run of {case} with {what} changed", doctored(journal, edit)) for what, edit in SUBSET_EDITS]

    def check(self, case: Case) -> list[Expectation]:
        if not case.variant:
            return [self._random_runs(case)]
        journal = self._record("check", *case.arguments(), codes=(VIOLATION,))
        return [
            self._random_runs(case),
            accept(f"the counterexample of {case.variant}", [journal]),
            refuse(f"the counterexample of {case.variant}, against the repair", journal),
        ]

    def stored_mutant(self, trace: dict[str, Any]) -> list[Expectation]:
        what, (journal,) = f"the mutant {trace['variant']}, against {trace['property']}", self._journals(trace)
        if not runs_of(journal):
            return []
        if trace["variant"] in UNSPOKEN:
            return [accept(f"{what}, which no message shows", [journal])]
        return [refuse(what, journal)]

    def _simulate(self, options: str, codes: tuple[int, ...]) -> Journal:
        return self._record("simulate", "--runs", 1, *options.split(), codes=codes)

    def simulate(self, options: str) -> list[Expectation]:
        return [accept(f"simulate {options}", [self._simulate(options, (HOLDS,))])]

    def simulate_mutant(self, options: str) -> list[Expectation]:
        return [refuse(f"simulate {options}", self._simulate(options, (HOLDS, VIOLATION, INCOMPLETE)))]

    def simulate_doctored(self, options: str) -> list[Expectation]:
        journal = self._simulate(options, (HOLDS,))
        return [refuse(f"a run with {what} changed", doctored(journal, edit), module) for what, edit, module in EDITS]

    def simulate_mislabelled(self, options: str) -> list[Expectation]:
        """Each process is said to follow the order that it does not."""
        journal = self._simulate(options, (HOLDS,))
        others = ",".join(f"P{i}" for i in journal.correct if i not in journal.early)
        relabelled = replace(journal, case=f"{{{others}}} announce early")
        return [refuse(f"simulate {options}, taken for the other order", relabelled, "ABA")]

    def cluster(self, options: str) -> list[Expectation]:
        return [accept(f"cluster {options}", [self._record("cluster", *options.split(), codes=(HOLDS,))])]

    def file(self, trace: Path) -> list[Expectation]:
        (journal,) = self.abalab.journals(trace)
        if journal.n > MAX_PROCESSES:
            raise ToolError(f"{trace} has n={journal.n}, and TLC follows runs up to n={MAX_PROCESSES}")
        return [accept(str(trace), [journal])]
