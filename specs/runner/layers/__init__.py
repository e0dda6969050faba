"""Turns journals into events. It renames and regroups; whether a step is allowed is for TLC to say."""

from ..journal import Journal
from ..tools import ToolError
from .agreement import aba, halting, vote
from .broadcast import acast, batch
from .coin import icc
from .events import Run
from .node import instances
from .sharing import certification, ivss
from .subset import subset

READERS = {
    "acast": acast,
    "batch": batch,
    "ivss": ivss,
    "certification": certification,
    "secrecy": icc,
    "coin": icc,
    "vote": vote,
    "aba": aba,
    "aba-early": aba,
    "halting": halting,
    "subset": subset,
}


def is_specified(journal: Journal) -> bool:
    """False for the two cases of the checker that TLC's modules do not have."""
    for entry in journal.entries:
        match journal.model, entry.message:
            case "halting", {"Cast": [origin, _]} if origin in journal.faulty:
                return False
            case "certification", {"Enter": 3}:
                return False
    return True


def runs_of(journal: Journal) -> list[Run]:
    if journal.model == "node":
        return list(instances(journal))
    if journal.model not in READERS:
        raise ToolError(f"the model {journal.model} has no specification")
    return [READERS[journal.model](journal)] if is_specified(journal) else []
