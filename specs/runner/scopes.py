"""Which configuration of TLC answers to which model of `abalab check`."""

import re
from dataclasses import dataclass

from .journal import checking_prime
from .tlc import literal, source
from .tools import ToolError

# The first of each gives the model's outcomes.
MODULES = {
    "acast": ["MCACast"],
    "batch": ["MCBatch"],
    "ivss": ["MCIVSS"],
    "certification": ["MCCertification"],
    "secrecy": ["MCAttachments"],
    "coin": ["MCCore", "MCAttachments"],
    "vote": ["MCVote"],
    "aba": ["MCABA", "MCEarly"],
    "halting": ["MCHalting"],
    "subset": ["MCSubset"],
}
# It is MCEarly with a round more, and `abalab list` leaves it out.
ABA_EARLY = "aba-early"


def kebab(name: str) -> str:
    return re.sub(r"(?<!^)(?=[A-Z])", "-", name).lower()


def camel(name: str) -> str:
    return name.title().replace("-", "")


@dataclass(frozen=True)
class Scope:
    """A module in specs/models, and how its configuration is changed."""

    module: str
    variant: str | None = None
    n: int = 4
    reduced: bool = True
    """Whether to use the module's `ReducedNext` and `View`."""
    rounds: int | None = None
    """For a module that has the constant `Rounds`."""

    def _parts(self) -> tuple[str, str]:
        behaviour, _, invariants = re.sub(r"\\\*.*", "", source(f"{self.module}.cfg")).partition("INVARIANTS")
        return behaviour, invariants

    def invariants(self) -> list[str]:
        return self._parts()[1].split()

    def config(self, invariants: list[str]) -> str:
        text, constants = self._parts()[0], {}
        if self.n != 4:
            t = (self.n - 1) // 3
            faulty = set(range(self.n - t + 1, self.n + 1))
            constants = {"N": self.n, "T": t, "Faulty": faulty, "P": checking_prime(self.n)}
        if self.rounds:
            constants["Rounds"] = self.rounds
        if self.variant:
            if camel(self.variant) not in text:
                raise ToolError(f"{self.module}.cfg has no constant for the variant {self.variant}")
            constants[camel(self.variant)] = True
        for name, value in constants.items():
            text = re.sub(rf"\b{name}\s*=.*", f"{name} = {literal(value)}", text)
        if not self.reduced:
            text = re.sub(r"VIEW\s+View", "", text.replace("ReducedNext", "ScopedNext"))
        return f"{text}INVARIANTS {' '.join(invariants)}\n"


@dataclass(frozen=True)
class Case:
    """One result of `abalab check`."""

    model: str
    variant: str | None = None
    n: int = 4

    def arguments(self) -> list[str]:
        size = ["-n", str(self.n)] if self.n != 4 else []
        # The configurations of TLC have the last t processes faulty.
        faulty = ",".join(map(str, range(self.n - (self.n - 1) // 3 + 1, self.n + 1)))
        return [self.model, *size, "--faulty", faulty, *(["--variant", self.variant] if self.variant else [])]

    def scopes(self, reduced: bool = True) -> list[Scope]:
        if self.model == ABA_EARLY:
            return [Scope("MCEarly", self.variant, self.n, reduced, rounds=3)]
        if self.model not in MODULES:
            raise ToolError(f"the model {self.model} has no specification")
        return [Scope(module, self.variant, self.n, reduced) for module in MODULES[self.model]]

    def __str__(self) -> str:
        return " ".join(self.arguments())
