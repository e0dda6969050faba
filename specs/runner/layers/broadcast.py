"""A-Cast, and the batches over it."""

from typing import Any

from ..journal import Journal, members
from .events import Run


def acast(journal: Journal, sender: int | None = None) -> Run:
    run = Run("ACast")
    for i, verb, _, message in journal.entries:
        match verb, message:
            case "says", {"Msg": value}:
                sender = sender or i
                run.add("msg", i, value)
            case "says", {"Echo": value}:
                run.add("echo", i, value)
            case "says", {"Ready": value}:
                run.add("ready", i, value)
            case "says", {"Delivered": value}:
                run.add("output", i, value)
    run.start = sender or max(journal.faulty)
    return run.close(journal)


def claims(statement: Any) -> frozenset[tuple[int, int]]:
    """The slots and values of the two kinds of statement that the model `batch` uses."""
    match statement:
        case {"Vote": [_, {"Input": bit}]}:
            return frozenset({(0, bit)})
        case {"Sharing": [_, _, {"Equal": peers}]}:
            return frozenset((peer, 1) for peer in members(peers))
    raise ValueError(f"no slot is known for {statement}")


def batch(journal: Journal) -> Run:
    run = Run("Batch", start=max(journal.faulty))
    news: set[tuple[int, int]] = set()
    for i, verb, peer, message in journal.entries:
        match verb, message:
            case "hears", {"Post": statement}:
                run.start = i
                run.add("post", claims(statement))
            case "says", {"Batch": [number, statements]}:
                run.add("flush", i, number, tuple(map(claims, statements)))
            case "hears", {"Batch": [number, statements]}:
                if peer in journal.faulty:
                    run.heard("flush", peer, number, tuple(map(claims, statements)))
                # The entries that follow fill it.
                news = set()
                run.add("apply", i, number, news)
            case "says", {"Said": [_, statement]}:
                news |= claims(statement)
    return run.close(journal)
