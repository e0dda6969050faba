"""Vote, the rounds of ABA, and halting."""

from typing import Any

from ..journal import Journal, members
from .events import Run


def grade(majority: Any) -> tuple[int | None, int]:
    match majority:
        case {"Overwhelming": bit}:
            return bit, 2
        case {"Distinct": bit}:
            return bit, 1
    return None, 0


def vote(journal: Journal) -> Run:
    run = Run("Vote")
    for i, verb, peer, message in journal.entries:
        if verb == "says":
            record, speaker = run.add, i
        elif verb == "hears" and peer in journal.faulty:
            record, speaker = run.heard, peer
        else:
            continue
        match message:
            case {"Input": bit}:
                record("input", speaker, bit)
            case {"Vote": inputs}:
                record("vote", speaker, members(inputs))
            case {"Revote": votes}:
                record("revote", speaker, members(votes))
            case {"Output": majority} if verb == "says":
                run.add("output", i, grade(majority))
    return run.close(journal)


def aba(journal: Journal) -> Run:
    inputs: dict[int, int] = {}
    run = Run("ABA", start=inputs)
    tosses: dict[int, list[object]] = {}
    told: set[tuple[int, int, int]] = set()
    for i, verb, peer, message in journal.entries:
        match verb, message:
            case "says", {"StartVote": [1, bit]}:
                inputs[i] = bit
            case "hears", {"Voted": [r, majority]} if peer is None:
                run.rounds = max(run.rounds, r + 1)
                run.add("vote", i, r, grade(majority))
            case "hears", {"Tossed": [r, coin]} if peer is None:
                # What i says next fills the last two places.
                tosses[i] = ["coin", i, r, coin, None, None]
                run.events.append(tosses[i])
            case "says", {"CompleteWith": bit} if i in tosses:
                tosses[i][4] = bit
            case "says", {"StartVote": [_, bit]} if i in tosses:
                tosses[i][5] = bit
            case "says", {"CompleteWith": _} | {"StartVote": _}:
                run.add("coin", i, 0, None, None, None)
            case "hears", {"CompleteWith": bit} if peer in journal.faulty:
                told.add((i, peer, bit))
                run.heard("complete", peer, bit)
            case ("says", {"Decided": bit}) | ("outputs", bit):
                bit = int(bit)
                for j in journal.faulty if journal.model == "aba" else ():
                    if (i, j, bit) in told and any((k, j, 1 - bit) in told for k in journal.correct):
                        run.add("equivocate", j, bit)
                run.once("decide", i, bit)
            case "halts", _:
                run.once("halt", i)
    # A process that never starts may as well share another's input.
    inputs |= dict.fromkeys(set(journal.correct) - set(inputs), min(inputs.values(), default=0))
    return run.close(journal)


def halting(journal: Journal) -> Run:
    run = Run("Halting")
    for i, verb, _, message in journal.entries:
        match verb, message:
            case "says", {"Cast": [origin, {"Ready": _}]}:
                run.add("ready", i, origin)
            case ("says", {"Plain": {"Decided": _}}) | ("outputs", _):
                run.once("decide", i)
            case "halts", _:
                run.once("halt", i)
    return run.close(journal)
