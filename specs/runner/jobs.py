"""How many tools run at once."""

import argparse
import os


def parse_with_jobs(parser: argparse.ArgumentParser) -> argparse.Namespace:
    """Adds `--jobs` as the last option, and parses the command line."""
    parser.add_argument(
        "--jobs",
        type=int,
        default=min(os.cpu_count() or 1, 4),
        metavar="COUNT",
        help="tools to run at once (default: the cores, up to 4)",
    )
    args = parser.parse_args()
    if args.jobs < 1:
        parser.error("--jobs is at least 1")
    return args
