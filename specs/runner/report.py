"""What the checks report."""

from typing import NamedTuple


class Result(NamedTuple):
    what: str
    problems: list[str]
    """None, if it passed."""

    def __str__(self) -> str:
        lines = [f"{'FAIL' if self.problems else 'ok  '} {self.what}", *self.problems[:5]]
        if len(self.problems) > 5:
            lines.append(f"and {len(self.problems) - 5} more")
        return "\n     ".join(lines)
