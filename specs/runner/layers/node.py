"""Splits a run of the whole stack into a run for each instance of each layer."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from ..journal import Entry, Journal, members
from .agreement import aba, vote
from .broadcast import acast
from .coin import icc
from .events import Run
from .sharing import certification, ivss

Key = tuple[Any, ...]


def route(entry: Entry, n: int) -> Iterator[tuple[Key, str, Any]]:
    """The instances that an entry concerns, with the verb and message that their own models use."""
    verb = entry.verb
    if verb in ("outputs", "halts"):
        yield ("aba",), verb, entry.message
        return
    match entry.message:
        case {"Cast": [origin, number, step]}:
            yield ("acast", origin, number), verb, step
        case {"Aba": message}:
            yield ("aba",), verb, message
        case {"Vote": [r, message]}:
            yield ("vote", r), verb, message
            if "Output" in message:
                yield ("aba",), "hears", {"Voted": [r, message["Output"]]}
        case {"Sharing": [r, dealer, message]}:
            ((kind, body),) = message.items()
            for target in range(1, n + 1):
                part = [body[target - 1]] if kind in ("Rows", "Points") else body
                yield ("ivss", r, dealer, target), verb, {"Sharing": {kind: part}}
            if kind == "Rows" and verb == "hears":
                yield ("aba",), verb, {"StartCoin": r}
            if kind == "Shared":
                yield ("icc", r), "hears", {"Shared": dealer}
                yield ("certification",), "hears", {"Shared": {"round": r, "dealer": dealer, "members": body}}
        case {"Coin": [r, message]}:
            yield ("icc", r), verb, message
            match message:
                case {"Open": body}:
                    yield ("ivss", r, body["dealer"], body["target"]), "hears", {"Reconstruction": "Open"}
                    yield ("certification",), "hears", {"Open": {"round": r, **body}}
                case {"Output": body}:
                    yield ("aba",), "hears", {"Tossed": [r, body["coin"]]}
        case {"Certification": message}:
            yield ("certification",), verb, message
            yield from route_reconstruction(verb, message)


def route_reconstruction(verb: str, message: Any) -> Iterator[tuple[Key, str, Any]]:
    match message:
        case {"Rows": {"round": r, "dealer": dealer, "rows": rows}}:
            yield ("icc", r), verb, message
            for target, row in rows:
                yield ("ivss", r, dealer, target), verb, {"Reconstruction": {"Row": row}}
        case {"Ready": {"round": r, "dealer": dealer, "targets": targets}}:
            for target in members(targets):
                yield ("ivss", r, dealer, target), verb, {"Reconstruction": "Ready"}
        case {"Opened": {"round": r, "dealer": dealer, "target": target, "value": value}}:
            yield ("ivss", r, dealer, target), verb, {"Reconstruction": {"Opened": value}}
            yield ("icc", r), "hears", message


def instances(journal: Journal) -> Iterator[Run]:
    parts: dict[Key, list[Entry]] = defaultdict(list)
    for entry in journal.entries:
        for key, verb, message in route(entry, journal.n):
            parts[key].append(entry._replace(verb=verb, message=message))
    for key, entries in parts.items():
        # Only faulty processes have spoken of it.
        if all(entry.verb == "hears" for entry in entries):
            continue
        part = replace(journal, entries=entries)
        match key:
            case "acast", origin, number:
                yield replace(acast(part, origin), instance=f"P{origin}'s batch {number}")
            case "vote", r:
                yield replace(vote(part), instance=f"round {r}")
            case "ivss", r, dealer, target:
                yield replace(ivss(part, dealer), instance=f"round {r}, P{dealer}'s secret for P{target}")
            case "icc", r:
                yield replace(icc(part), instance=f"round {r}")
            case ("certification",):
                yield certification(part)
            case ("aba",):
                yield aba(part)
