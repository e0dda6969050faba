"""The events of one instance of a layer, as its module in specs/traces reads them."""

from dataclasses import dataclass, field

from ..journal import Journal

Event = tuple[object, ...]


@dataclass
class Run:
    module: str
    instance: str = ""
    """Which of a whole-stack run's instances it is."""
    start: object = None
    rounds: int = 1
    events: list[Event] = field(default_factory=list)
    _seen: set[Event] = field(default_factory=set)

    def add(self, *event: object) -> None:
        self.events.append(event)

    def once(self, *event: object) -> None:
        """For what the specification records once, and each process meets for itself."""
        if event not in self._seen:
            self._seen.add(event)
            self.add(*event)

    def heard(self, *event: object) -> None:
        """A faulty process's statement."""
        self.once("heard", event)

    def close(self, journal: Journal) -> "Run":
        if journal.ended:
            self.add("end")
        return self
