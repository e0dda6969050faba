"""Each erratum, and each bug that `specs/run` seeds in a specification, must break a named proof."""

from collections.abc import Iterator
from typing import NamedTuple

from runner.mutations import MUTATIONS
from runner.report import Result
from runner.tlc import Tlc
from runner.validate import errata

from . import solvers
from .prove import describe, question
from .solvers import Verdict
from .syntax import parse, tree
from .theory import Theory

SECONDS = 5.0

BROKEN_BY = {
    "CompleteWithInput": "Agreement",
    "UnsizedVotes": "Unanimity",
    "UnsizedAttach": "AttachHasCorrectDealer",
    "UncheckedCore": "CommonCore",
    "RevealOnRequest": "SecretsStayClosed",
    "OutsiderRows": "WrongOutputExposesPairs",
    "LateReady": "ExposedPairExcluded",
    "HaltOnOutput": "AllDecideAndHalt",
}
"""For each erratum, a theorem that TLC shows to be false with it."""


class Bug(NamedTuple):
    what: str
    layer: str
    theorem: str
    module: str
    old: str
    new: str


def errata_of(layer: str) -> Iterator[Bug]:
    for name in errata(layer):
        yield Bug(name, layer, BROKEN_BY[name], f"{layer}Proof", f"{name} = FALSE", f"{name} = TRUE")


def mutations_of(layer: str) -> Iterator[Bug]:
    for it in (it for group in MUTATIONS.values() for it in group if it.module == layer):
        yield Bug(f"`{it.new}` for `{it.old}`", layer, it.invariant, layer, it.old, it.new)


def withheld_row(tlc: Tlc) -> Iterator[Result]:
    """The flaw in Lemma 5 as printed, which no size that TLC can search has."""
    constants = "N = 7 T = 2 Faulty = {6, 7} None = None P = 11 OutsiderRows = FALSE"
    search = tlc.search("WithheldRow", f"CONSTANTS {constants} INIT ScriptInit NEXT ScriptNext INVARIANT NotShown")
    what = "IVSS at n=7, t=2: with a withheld row, event E leaves fewer than t(n-3t) conflicts, but bars enough pairs"
    yield Result(what, [] if search.violated else ["TLC does not reach that state"])


def _first_failure(theory: Theory, name: str) -> str | None:
    """The first obligation under the theorem that has a model, or else the first that neither solver proves."""
    unproved = None
    for theorem in theory.theorems[name].support().values():
        for obligation in [] if theorem.coq else theory.obligations(theorem):
            text, where = question(obligation), f"{theorem.name}, {obligation.case}"
            answer = solvers.ask("z3", text, SECONDS)
            if answer.verdict is Verdict.SATISFIABLE:
                with_faults = solvers.ask("z3", f"{text}(assert (< 0 T))", SECONDS)
                return f"{where} has {describe(with_faults if with_faults.size else answer)}"
            is_open = answer.verdict is not Verdict.UNSATISFIABLE and not unproved
            if is_open and solvers.ask("cvc5", text, SECONDS).verdict is not Verdict.UNSATISFIABLE:
                unproved = f"{where} has no proof and no model in {SECONDS:.0f} s"
    return unproved


def breaks(tlc: Tlc, bug: Bug) -> Result:
    what, text = f"{bug.layer} with {bug.what} breaks {bug.theorem}", tree()[bug.module]
    if bug.old not in text:
        return Result(what, [f"{bug.module} no longer has `{bug.old}`"])
    theory = Theory(parse(tlc, f"{bug.layer}Proof", {bug.module: text.replace(bug.old, bug.new)}))
    failure = _first_failure(theory, bug.theorem)
    return Result(f"{what}: {failure}", []) if failure else Result(what, ["it is still proved"])
