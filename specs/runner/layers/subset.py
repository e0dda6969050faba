"""The common subset."""

from collections import defaultdict

from ..journal import Journal
from .events import Run


def subset(journal: Journal) -> Run:
    proposals: dict[int, str] = {}
    run = Run("Subset", start=proposals)
    known: dict[int, frozenset[int]] = defaultdict(frozenset)
    zeros: list[int] = []
    for i, verb, peer, message in journal.entries:
        match verb, message:
            case "says", {"Input": [instance, 0]}:
                # The zeros that come in a row are one event.
                if not zeros:
                    run.add("close", i, known[i], zeros)
                zeros.append(instance)
                continue
            case "says", {"Proposal": value}:
                proposals[i] = value
            case "hears", {"Proposal": value} if peer in journal.faulty:
                run.once("propose", peer, value)
            case "says", {"Input": [instance, 1]}:
                run.add("support", i, instance)
            case "hears", {"Decided": [instance, bit]} if peer is None:
                known[i] |= {instance}
                run.once("decide", instance, bit)
            case "says", {"Output": chosen}:
                run.add("output", i, known[i], chosen)
        zeros = []
    return run.close(journal)
