"""Fetches the pinned solvers, once."""

import hashlib
import importlib
import sys
import tempfile
from pathlib import Path

from runner.tools import ROOT, ToolError, execute

PACKAGES = ("z3-solver==5.5.0.0", "cvc5==1.4.2")


def install() -> None:
    """Puts them into a folder under target/, and that first on the path. A fetch cut short leaves nothing behind."""
    key = hashlib.sha256(repr((PACKAGES, sys.implementation.cache_tag)).encode()).hexdigest()[:12]
    folder = ROOT / "target" / f"solvers-{key}"
    if not folder.is_dir():
        folder.parent.mkdir(exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
            fresh = Path(scratch, "solvers")
            options = ["--quiet", "--no-deps", "--only-binary=:all:", "--target", str(fresh)]
            pip = execute([sys.executable, "-m", "pip", "install", *options, *PACKAGES])
            if pip.code != 0:
                raise ToolError(f"pip cannot fetch {' and '.join(PACKAGES)}\n{pip.stderr}")
            if not folder.is_dir():
                fresh.rename(folder)
    sys.path.insert(0, str(folder))
    for name in ("z3", "cvc5"):
        try:
            importlib.import_module(name)
        except ImportError as error:
            raise ToolError(f"{name} does not load ({error}); remove {folder} to fetch it again") from error
