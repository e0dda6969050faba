"""IVSS and certification."""

from itertools import combinations
from math import prod

from ..journal import Journal, members
from .events import Run

Row = tuple[int, ...]


def row_at(x: int, rows: dict[int, Row], prime: int) -> Row:
    """The row of process x, by interpolating the others' coefficient by coefficient."""
    weights = [prod((x - k) * pow(j - k, -1, prime) for k in rows if k != j) for j in rows]
    return tuple(sum(map(prod, zip(weights, column))) % prime for column in zip(*rows.values()))


def dealing(journal: Journal, dealer: int | None) -> dict[str, object]:
    """The dealer and the correct processes' rows, which the specification has from the start."""
    rows: dict[int, Row] = {}
    for i, verb, peer, message in journal.entries:
        match verb, message:
            case "says", {"Sharing": {"Rows": [row]}}:
                dealer, rows[peer] = dealer or i, tuple(row)
            case "hears", {"Sharing": {"Rows": [row]}}:
                rows.setdefault(i, tuple(row))
    dealer = dealer or max(journal.faulty)
    if dealer not in journal.faulty and rows:
        rows[dealer] = row_at(dealer, rows, journal.prime)
    return {"dealer": dealer, "rows": {k: rows.get(k) for k in journal.correct}}


def ivss(journal: Journal, dealer: int | None = None) -> Run:
    run = Run("IVSS", start=dealing(journal, dealer))
    outputs = {}
    for i, verb, _, message in journal.entries:
        match verb, message:
            case "says", {"Reconstruction": {"Opened": value}}:
                outputs[i] = value
    for i, verb, peer, message in journal.entries:
        if verb == "hears" and peer in journal.faulty:
            verb = "is told"
        match verb, message:
            case "says", {"Sharing": {"Points": [point]}}:
                run.add("point", i, peer, point)
            case "says", {"Sharing": {"Equal": peers}}:
                run.add("equal", i, members(peers))
            case "is told", {"Sharing": {"Equal": peers}}:
                run.heard("equal", peer, members(peers))
            case "says", {"Sharing": {"Members": candidates}}:
                run.add("members", i, members(candidates))
            case "is told", {"Sharing": {"Members": candidates}}:
                run.heard("members", peer, members(candidates))
            case "says", {"Sharing": {"Shared": candidates}}:
                run.add("shared", i, members(candidates))
            case "hears", {"Reconstruction": "Open"}:
                run.once("begin", i)
            case "says", {"Reconstruction": {"Row": row}}:
                run.add("row", i, row)
            case "is told", {"Reconstruction": {"Row": row}}:
                run.heard("faulty row", peer, tuple(row))
            case "says", {"Reconstruction": "Ready"}:
                run.once("interpolate", i, outputs.get(i))
            case "is told", {"Reconstruction": "Ready"}:
                run.heard("faulty ready", peer)
            case "says", {"Reconstruction": {"Conflict": pair}}:
                run.once("conflict", frozenset(pair))
            case "says", {"Reconstruction": {"Opened": value}}:
                # A process that has left the round interpolates without saying so.
                run.once("interpolate", i, value)
                run.add("output", i, value)
    return run.close(journal)


def certification(journal: Journal) -> Run:
    run = Run("Certification")

    def secret(body: dict[str, int], target: int) -> tuple[int, tuple[int, int]]:
        run.rounds = max(run.rounds, body["round"])
        return body["round"], (body["dealer"], target)

    outputs, ready = {}, set()
    for i, verb, _, message in journal.entries:
        match verb, message:
            case "says", {"Opened": body}:
                outputs[secret(body, body["target"]), i] = body["value"]
    for i, verb, peer, message in journal.entries:
        if verb == "hears" and peer in journal.faulty:
            verb = "is told"
        record, speaker = (run.heard, peer) if verb == "is told" else (run.add, i)
        match verb, message:
            case "hears", {"Shared": body}:
                for target in range(1, journal.n + 1):
                    run.once("accept", secret(body, target), members(body["members"]))
            case "hears", {"Open": body}:
                run.once("open", secret(body, body["target"]))
            case "says" | "is told", {"Rows": body}:
                for target, row in body["rows"]:
                    record("publish", secret(body, target), speaker, tuple(row))
            case "says", {"Ready": body}:
                for x in (secret(body, target) for target in members(body["targets"])):
                    ready.add((x, i))
                    run.add("interpolate", x, i, outputs.get((x, i)), True)
            case "is told", {"Ready": body}:
                for target in members(body["targets"]):
                    run.heard("faulty ready", secret(body, target), peer)
            case "says", {"Opened": body}:
                x = secret(body, body["target"])
                if (x, i) not in ready:
                    run.add("interpolate", x, i, body["value"], False)
                run.add("output", x, i, body["value"])
            case "says" | "is told", {"List": {"round": r, "instances": instances}}:
                listed = (secret({"round": r, "dealer": d}, j) for d, targets in instances for j in members(targets))
                record("list", speaker, r, frozenset(listed))
            case "says", {"Checked": {"round": r, "clearance": clearance}}:
                pairs = set(map(frozenset, combinations(members(clearance["members"]), 2)))
                pairs -= set(map(frozenset, clearance["except"]))
                run.add("checked", i, r, members(clearance["listers"]), pairs)
    return run.close(journal)
