"""What the theorems of a module take as given. It may not leave out any n, t or faulty set."""

from .catalogue import Size
from .machine import world_at
from .theory import Theory

ABOUT_SIZES = {
    "N \\in Nat",
    "T \\in Nat",
    "N > 3 * T",
    "Faulty \\subseteq Proc",
    "Cardinality(Faulty) <= T",
    "P \\in Nat",
    "P > N",
}
"""All that may be assumed of these constants. A bound on P would bound N too."""
SIZES = {"N", "T", "Faulty", "P"}


def given(theory: Theory) -> list[str]:
    """The assumptions that go beyond n > 3t and at most t faulty processes."""
    return [it.text() for it in theory.module.assumptions if not it.mentions() <= SIZES - {"P"}]


def objections(theory: Theory, size: Size) -> list[str]:
    """An assumption that reads no size, and holds at one, holds at all."""
    world, found = world_at(theory, size), []
    for node, term in zip(theory.module.assumptions, theory.assumptions, strict=True):
        if node.mentions() & SIZES and node.text() not in ABOUT_SIZES:
            found.append(f"{node.place}: `ASSUME {node.text()}` may narrow n, t or the faulty set")
        elif not world.term(term)():
            found.append(f"{node.place}: `ASSUME {node.text()}` is false for the catalogue's constants at {size}")
    return found
