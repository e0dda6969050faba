"""ICC, whole or as the halves that the models `coin` and `secrecy` run."""

from ..journal import Journal, members
from .events import Run


def icc(journal: Journal) -> Run:
    run = Run("ICC")
    # The model of the core has ideal attachments; these stand in for them.
    ideal_dealers = range(1, journal.t + 2)
    for i, verb, peer, message in journal.entries:
        if verb == "hears" and peer is not None:
            verb = "is told" if peer in journal.faulty else "reads"
        record, speaker = (run.heard, peer) if verb == "is told" else (run.add, i)
        match message:
            case {"Coin": inner} | {"Certification": inner}:
                message = inner
        match verb, message:
            case "hears", {"Shared": dealer}:
                run.once("share", dealer)
            case "says" | "is told", {"Attach": dealers}:
                record("attach", speaker, members(dealers))
            case "says", {"Attached": target}:
                run.once("attached", target)
            case "says" | "is told", {"Accept": accepted}:
                record("accept", speaker, members(accepted))
            case "says" | "is told", {"Enable": body}:
                record("choose", speaker, members(body["counted"]), members(body["supporters"]))
            case "says", {"Open": body}:
                run.add("open", i, (body["dealer"], body["target"]))
            case "says", {"Rows": body}:
                for target, _ in body["rows"]:
                    run.add("publish", i, (body["dealer"], target))
            case "hears", {"Opened": body}:
                run.add("return", i, (body["dealer"], body["target"]), body["value"])
            case "says", {"Value": body}:
                run.add("value", i, body["target"], body["zero"])
            case "says", {"Output": body}:
                run.add("output", i, members(body["counted"]), body["coin"])
            case "hears", "Enabled":
                run.add("enabled", i)
            case "hears", {"Attached": target}:
                for dealer in ideal_dealers:
                    run.once("share", dealer)
                run.once("attach", target, frozenset(ideal_dealers))
            case "hears", {"Value": {"target": target, "zero": zero}}:
                for dealer in ideal_dealers:
                    run.add("open", i, (dealer, target))
                    run.add("return", i, (dealer, target), int(dealer == 1 and not zero))
    if journal.ended and journal.model == "coin":
        has_core = any(entry.verb == "hears" and "Attached" in entry.message for entry in journal.entries)
        run.add("end", "core" if has_core else "attachments")
    return run
