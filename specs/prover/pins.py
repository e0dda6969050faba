"""Ties Coq to TLA+. No tool reads both, so `pins.txt` records the two sides as they were when last compared.

A lemma `BY Coq(...)` is pinned, and so is each `Module!Name` that a file of Coq mentions, with all the definitions
that they use. The Coq side is pinned as a hash of each file without its proofs.
"""

import hashlib
import re
from collections.abc import Iterable

from runner.report import Result
from runner.tlc import source

from . import coq
from .syntax import Module, Node

FILE = coq.FOLDER / "pins.txt"
HEADER = "# What the TLA+ and the Coq said when they were last compared. `specs/prove --repin` writes this.\n"
ADVICE = "make the Coq and the TLA+ say the same, and then run specs/prove --repin"

Pins = dict[str, str]


def mentions(text: str) -> list[tuple[str, str]]:
    """Each `Module!Name`."""
    return re.findall(r"\b([A-Z]\w+)!([A-Z]\w+)", text)


def mentioned() -> list[tuple[str, str]]:
    return [it for file in coq.files() for it in mentions(source(file.name))]


def of_module(name: str, module: Module) -> Pins:
    """An `ENABLED` is pinned without the action in it: Coq is told only that something is due."""
    pins = {}
    roots: list[Node] = []
    for statement in module.statements:
        for fact in (it for it in statement.facts if it.name == "Coq"):
            body = statement.claim
            while body.binders:
                body = body.args[0]
            pins[f"{statement.home}!{body.name} from {fact.args[0].name}"] = statement.claim.text()
            roots.append(statement.claim)
    named = [module.definition(it) for layer, it in mentioned() if layer == name]
    parts = (it for root in (*roots, *(it.body for it in named)) for it in root.parts(stop_at="ENABLED"))
    used = [*named, *(it.definition for it in parts if it.definition)]
    return pins | {f"{it.home}!{it.name}": it.text for it in used if it.is_global}


def of_coq() -> Pins:
    def digest(text: str) -> str:
        statements = re.sub(r"(?s)\bProof\..*?\bQed\.", "", text)
        return hashlib.sha256(" ".join(statements.split()).encode()).hexdigest()[:16]

    return {file.name: digest(source(file.name)) for file in coq.files()}


def differences(pins: Pins) -> list[str]:
    lines = (it.partition(": ") for it in source(FILE.name).splitlines() if not it.startswith("#"))
    recorded = {key: text for key, _, text in lines}
    changed = [key for key, text in pins.items() if recorded.get(key) != text]
    return [f"{key} is `{pins[key]}`, and was `{recorded.get(key, 'not pinned')}`" for key in changed]


def check(name: str, pins: Pins) -> Result:
    problems = differences(pins)
    what = f"{name}: the {len(pins)} texts that tie Coq to TLA+ are as pinned"
    return Result(what, problems and [ADVICE, *problems])


def write(parts: Iterable[Pins]) -> Result:
    pins = {key: text for part in parts for key, text in part.items()}
    FILE.write_text(HEADER + "".join(f"{key}: {pins[key]}\n" for key in sorted(pins)), encoding="utf-8")
    return Result(f"{FILE.name} now has {len(pins)} pins", [])
