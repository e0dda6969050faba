"""What each layer assumes of another, and the theorems that prove it. An assumption without one fails."""

import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from runner.report import Result
from runner.tlc import Tlc, source

from . import coq, pins
from .catalogue import LAYERS, module_of
from .syntax import parse
from .theory import Theory

PROMISE = re.compile(r"\w+(Allows|Keeps|Owes)")
"""The name of an operator that states an interface, for both the layer above and the one below."""
JOINED = "Termination.v"
"""The file whose hypotheses must each name a theorem, in the comment before it."""


class Interface(NamedTuple):
    users: str
    operator: str | None
    """None, if the layer above builds the assumption into its variables or leaves a guard out."""
    theorems: str


INTERFACES = [
    Interface("", "CastAllows", "ACast!IsIdealCast"),
    Interface("", "CastOwes", "ACast!IsIdealCast"),
    Interface("Vote ABA Subset IVSS Certification ICC", "CastKeeps", "ACast!KeepsItsValue"),
    Interface("IVSS", None, "Certification!CorrectQuorumIsAccepted Certification!CorrectDealerFinishes"),
    Interface("Certification", "SharingAllows", "IVSS!IsIdealSharing"),
    Interface("Certification", None, "ICC!OpensWhatIsShared ICC!OpeningSpreads"),
    Interface("ICC", "SharingOwes", "IVSS!IsIdealSharing"),
    Interface("ICC", "OpeningOwes", "IVSS!IsIdealOpening Certification!IsIdealOpening"),
    Interface("ICC", "SpreadingOwes", "IVSS!IsIdealOpening Certification!IsIdealOpening"),
    Interface("ABA", "VoteAllows", "Vote!IsIdealVote"),
    Interface("ABA", None, "Vote!KeepsItsBit"),
    Interface("ABA", "VoteOwes", "Vote!EndsWhenOwed"),
    Interface("ABA", "CoinOwes", "ICC!OwedOnlyIfAllJoin"),
    Interface("ABA", None, "ICC!Termination ICC!Totality"),
    Interface("ABA", "HaltingOwes", "Halting!IsIdealHalting"),
    Interface("Halting", None, "ABA!OneAnnouncedBit"),
    Interface("Subset", "AgreementAllows", "ABA!IsIdealAgreement"),
    Interface("Subset", "AgreementOwes", "ABA!IsIdealAgreement"),
    Interface("Subset", None, "ABA!KeepsItsDecision"),
    Interface("Subset", None, "Halting!AllDecideAndHalt ACast!OneReadyValue ACast!OutputHasReadies"),
]


def _promises(theory: Theory) -> set[str]:
    """Those in its specification and its theorems."""
    roots = [theory.module.definition("Spec"), *(it.claim for it in theory.theorems.values())]
    return {it.name for root in roots for it in root.body.uses() if PROMISE.fullmatch(it.name)}


def _lacks(theories: Mapping[str, Theory], layer: str, name: str, operator: str | None = None) -> Iterator[str]:
    if layer not in theories or name not in theories[layer].theorems:
        yield f"there is no theorem {layer}!{name}"
    elif operator and operator not in (it.name for it in theories[layer].theorems[name].claim.body.uses()):
        yield f"{layer}!{name} says nothing of {operator}"


def unproved(theories: Mapping[str, Theory], interfaces: list[Interface]) -> Iterator[str]:
    used = {layer: _promises(it) for layer, it in theories.items()}
    for layer, names in used.items():
        missing = sorted(names - {it.operator for it in interfaces})
        yield from (f"{layer} assumes {it}, and no theorem is listed for it" for it in missing)
    for users, operator, theorems in interfaces:
        yield from (f"{it} does not use {operator}" for it in users.split() if operator and operator not in used[it])
        yield from (it for layer, name in pins.mentions(theorems) for it in _lacks(theories, layer, name, operator))


def unsupported(theories: Mapping[str, Theory], text: str) -> Iterator[str]:
    """A hypothesis names theorems of TLA+ as `Module!Name`, and of Coq as `File.name`."""
    for comment, name in re.findall(r"(?s)(\(\*(?:(?!\*\)).)*\*\)\s*)?\bHypothes[ie]s\W+(\w+)", text):
        yield from [] if pins.mentions(comment) else [f"the hypothesis {name} names no theorem"]
        yield from (it for layer, theorem in pins.mentions(comment) for it in _lacks(theories, layer, theorem))
        of_coq = re.findall(r"\b[A-Z]\w+\.([a-z]\w+)", comment)
        yield from (f"no file of Coq has the theorem {it}" for it in of_coq if it not in coq.theorems())


def check(tlc: Tlc) -> Iterator[Result]:
    theories = {name: Theory(parse(tlc, module_of(name))) for name in LAYERS}
    what = f"each of the {len(INTERFACES)} assumptions between layers has its theorems"
    yield Result(what, list(unproved(theories, INTERFACES)))
    yield Result(f"each hypothesis in {JOINED} has its theorems", list(unsupported(theories, source(JOINED))))
    gaps = [
        unproved(theories, [it for it in INTERFACES if it.operator != "CoinOwes"]),
        unproved(theories, [*INTERFACES, Interface("ABA", "CoinOwes", "ICC!CommonCore")]),
        unproved(theories, [*INTERFACES, Interface("Halting", "CoinOwes", "ICC!OwedOnlyIfAllJoin")]),
        unsupported(theories, "(* ABA!Agreement *) Variable x : nat. Hypothesis bare : x = 0."),
        unsupported(theories, "(* ABA!Running *) Hypothesis defined : True."),
    ]
    missed = [f"it misses gap {place}" for place, it in enumerate(gaps, start=1) if not any(it)]
    yield Result(f"that check notices {len(gaps)} seeded gaps", missed)
