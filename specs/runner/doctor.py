"""Small falsifications of a journal, each of which one layer must notice."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from .journal import Entry, Journal
from .tools import ToolError


def other_batch(message: Any) -> Any:
    match message:
        case {"Cast": [origin, number, {"Delivered": value}]}:
            return {"Cast": [origin, number, {"Delivered": value + 1}]}


def other_majority(message: Any) -> Any:
    match message:
        case {"Vote": [r, {"Output": {"Overwhelming": bit}}]}:
            return {"Vote": [r, {"Output": {"Distinct": bit}}]}


def other_secret(message: Any) -> Any:
    match message:
        case {"Certification": {"Opened": body}}:
            return {"Certification": {"Opened": body | {"value": body["value"] ^ 1}}}


def shorter_list(message: Any) -> Any:
    match message:
        case {"Certification": {"List": {"round": r, "instances": [_, *rest]}}}:
            return {"Certification": {"List": {"round": r, "instances": rest}}}


def other_coin(message: Any) -> Any:
    match message:
        case {"Coin": [r, {"Output": body}]}:
            return {"Coin": [r, {"Output": body | {"coin": 1 - body["coin"]}}]}


def other_decision(message: Any) -> Any:
    match message:
        case {"Aba": {"Decided": bit}}:
            return {"Aba": {"Decided": 1 - bit}}


def other_proposal(message: Any) -> Any:
    match message:
        case {"Output": [[proposer, _], *rest]}:
            return {"Output": [[proposer, "z"], *rest]}


def fewer_proposals(message: Any) -> Any:
    match message:
        case {"Output": [_, *rest]}:
            return {"Output": rest}


def other_input(message: Any) -> Any:
    match message:
        case {"Input": [instance, 1]}:
            return {"Input": [instance, 0]}


Edit = Callable[[Any], Any]

# What is falsified, and the module that must refuse it.
EDITS: list[tuple[str, Edit, str]] = [
    ("a delivered batch", other_batch, "ACast"),
    ("a grade", other_majority, "Vote"),
    ("a secret", other_secret, "IVSS"),
    ("a list", shorter_list, "Certification"),
    ("a coin", other_coin, "ICC"),
    ("a decision", other_decision, "ABA"),
]
SUBSET_EDITS: list[tuple[str, Edit]] = [
    ("a proposal", other_proposal),
    ("the proposers", fewer_proposals),
    ("an input", other_input),
]


def doctored(journal: Journal, edit: Edit) -> Journal:
    """The journal with the first statement that `edit` applies to changed."""
    entries = list(journal.entries)
    for place, (process, verb, peer, message) in enumerate(entries):
        if verb == "says" and (changed := edit(message)):
            entries[place] = Entry(process, verb, peer, changed)
            return replace(journal, entries=entries)
    raise ToolError(f"the run has nothing for {edit.__name__} to change")
