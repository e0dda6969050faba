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
    run = Run("ABA", start=journal.early)
    # The end of a Vote or a coin. What i says before it hears anything else fills places 4 and 5.
    ends: dict[int, list[object]] = {}
    told: set[tuple[int, int, int]] = set()
    rows: set[tuple[int, int, int]] = set()
    dealt: set[tuple[int, int]] = set()
    # The bits in each round's grades, later ones too: a first (bottom, 0) does not show what Vote is bound to.
    graded: dict[int, set[int]] = {}
    for i, verb, peer, message in journal.entries:
        if verb == "hears":
            ends.pop(i, None)
        ended = ends[i][0] if i in ends else None
        match verb, message:
            case "says", {"StartVote": [1, bit]}:
                run.add("input", i, bit)
            case "hears", {"Voted": [r, majority]} if peer is None:
                run.rounds = max(run.rounds, r + 1)
                graded.setdefault(r, set()).update({grade(majority)[0]} - {None})
                ends[i] = ["vote", i, r, grade(majority), None, False, graded[r]]
                run.events.append(ends[i])
            case "hears", {"StartCoin": r} if peer in journal.faulty:
                rows.add((i, peer, r))
            case "says", {"StartCoin": r} if (i, r) not in dealt:
                dealt.add((i, r))
                if ended == "vote":
                    ends[i][5] = True
                run.add("deal", i, r, frozenset(j for j in journal.faulty if (i, j, r) in rows))
            case "hears", {"Tossed": [r, coin]} if peer is None:
                ends[i] = ["coin", i, r, coin, None, None]
                run.events.append(ends[i])
            case "says", {"CompleteWith": bit} if ended:
                ends[i][4] = bit
            case "says", {"StartVote": [_, bit]} if ended == "coin":
                ends[i][5] = bit
            case "says", {"CompleteWith": _} | {"StartVote": _}:
                run.add("coin", i, 0, None, None, None)
            case "hears", {"CompleteWith": bit} if peer in journal.faulty:
                told.add((i, peer, bit))
                run.heard("complete", peer, bit)
            case ("says", {"Decided": bit}) | ("outputs", bit):
                bit = int(bit)
                for j in journal.faulty if journal.model != "node" else ():
                    if (i, j, bit) in told and any((k, j, 1 - bit) in told for k in journal.correct):
                        run.add("equivocate", j, bit)
                run.once("decide", i, bit)
            case "halts", _:
                run.once("halt", i)
    if journal.ended and "may stall" not in journal.case:
        run.add("quiet")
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
