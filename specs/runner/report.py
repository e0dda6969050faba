"""What the checks report."""

import sys
from collections.abc import Iterable
from typing import NamedTuple

from .tools import ToolError


class Result(NamedTuple):
    what: str
    problems: list[str]
    """None, if it passed."""

    def __str__(self) -> str:
        lines = [f"{'FAIL' if self.problems else 'ok  '} {self.what}", *self.problems[:5]]
        if len(self.problems) > 5:
            lines.append(f"and {len(self.problems) - 5} more")
        return "\n     ".join(lines)


def conclude(title: str, results: Iterable[Result], note: str | None = None) -> int:
    """Prints each result as it comes, and gives the exit code."""
    passed = failed = 0
    try:
        for result in results:
            print(result, flush=True)
            passed, failed = passed + (not result.problems), failed + bool(result.problems)
    except ToolError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    if not passed + failed:
        print("error: these options leave nothing to check", file=sys.stderr)
        return 2
    if note:
        print(note)
    print(f"{title}: {passed} passed, {failed} failed")
    return 1 if failed else 0
