"""The command line."""

import argparse
import multiprocessing
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor
from functools import partial

from runner.jobs import parse_with_jobs
from runner.report import Result, conclude
from runner.tlc import Tlc
from runner.tools import ToolError

from . import assumed, coq, fuzz, interfaces, pins, premises, seeded, selftest, vacuity
from .catalogue import LAYERS, LIBRARIES, module_of
from .compare import compare
from .install import install
from .prove import prove
from .syntax import parse
from .terms import Unsupported
from .theory import Theory

QUICK_PARTS = ["theorems", "interfaces", "vacuity", "translation", "errata", "prover"]
PARTS = [*QUICK_PARTS, "mutations", "coq"]
SAMPLES, FULL_SAMPLES = 24, 200
EXPRESSIONS, FULL_EXPRESSIONS = 500, 3000
WITHOUT_COQ = "Coq was left out, so its theorems and the assumed lemmas were not proved in this run; --full does that."
EPILOG = """\
It needs Java, and for the part coq also Coq with MathComp. The solvers and TLC come from PyPI, into target/.
Exit codes: 0 all passed, 1 something failed or was not proved, 2 a tool is missing or gave no answer."""

Job = Callable[[], Iterable[Result]]


def arguments() -> argparse.Namespace:
    description = "Prove the TLA+ specifications for every n > 3t."
    parser = argparse.ArgumentParser(prog="specs/prove", description=description, epilog=EPILOG)
    parser.add_argument("--module", action="append", choices=[*LIBRARIES, *LAYERS], help="only this module")
    parser.add_argument("--part", action="append", choices=PARTS, help="only this part")
    parser.add_argument("--full", action="store_true", help="every part, and more states; it is slow")
    parser.add_argument("--repin", action="store_true", help="record that the Coq and the TLA+ now say the same")
    return parse_with_jobs(parser)


def _module(tlc: Tlc, name: str, parts: list[str], samples: int) -> Iterator[Result]:
    theory = Theory(parse(tlc, module_of(name)))
    sizes = LIBRARIES.get(name) or LAYERS[name]
    if objections := premises.objections(theory, sizes[0]):
        yield Result(f"{name} is refused", objections)
        return
    if "theorems" in parts:
        yield pins.check(name, pins.of_module(name, theory.module))
        yield from assumed.check_statements(tlc, theory, sizes)
        yield from prove(
            theory, [it.name for it in theory.theorems.values() if it.statement.home == theory.module.name]
        )
    if name in LAYERS and "vacuity" in parts:
        yield vacuity.witnessed(theory, LAYERS[name][0])
        yield vacuity.encoded(theory, LAYERS[name][0])
    if name in LAYERS and "translation" in parts:
        yield from (compare(tlc, theory, size, samples) for size in LAYERS[name])


def _pins(tlc: Tlc, names: Iterable[str]) -> Iterator[tuple[str, pins.Pins]]:
    """Of the Coq, of these modules, and of those that only the Coq has theorems about."""
    others = sorted({name for name, _ in pins.mentioned()} - {*LIBRARIES, *LAYERS})
    yield "Coq", pins.of_coq()
    yield from ((name, pins.of_module(name, parse(tlc, module_of(name)))) for name in (*names, *others))


def _other_pins(tlc: Tlc) -> Iterator[Result]:
    return (pins.check(*it) for it in _pins(tlc, []))


def _repin(tlc: Tlc) -> Iterator[Result]:
    yield pins.write(it for _, it in _pins(tlc, [*LIBRARIES, *LAYERS]))


def _bug(tlc: Tlc, bug: seeded.Bug) -> Iterator[Result]:
    yield seeded.breaks(tlc, bug)


def _jobs(tlc: Tlc, args: argparse.Namespace, parts: list[str]) -> Iterator[tuple[str, Job]]:
    if args.repin:
        yield "a module", partial(_repin, tlc)
        return
    names = [name for name in (*LIBRARIES, *LAYERS) if name in (args.module or [name])]
    if {"theorems", "vacuity", "translation"} & set(parts):
        samples = FULL_SAMPLES if args.full else SAMPLES
        yield from ((name, partial(_module, tlc, name, parts, samples)) for name in names)
    if "coq" in parts or "theorems" in parts and not args.module:
        yield "a module that the Coq mentions", partial(_other_pins, tlc)
    for part, bugs in (("errata", seeded.errata_of), ("mutations", seeded.mutations_of)):
        if part in parts:
            yield from ((name, partial(_bug, tlc, bug)) for name in names if name in LAYERS for bug in bugs(name))
    if "errata" in parts and "IVSS" in names:
        yield "IVSS", partial(seeded.withheld_row, tlc)
    if "interfaces" in parts and (args.part or not args.module):
        yield "a layer", partial(interfaces.check, tlc)
    if "prover" in parts and (args.part or not args.module):
        yield "the prover", partial(selftest.check, tlc)
        yield "the prover", partial(fuzz.check, tlc, FULL_EXPRESSIONS if args.full else EXPRESSIONS)
    if "coq" in parts:
        yield "Coq", coq.check


def _run(named: tuple[str, Job]) -> tuple[list[Result], ToolError | None]:
    results: list[Result] = []
    try:
        for result in named[1]():
            results.append(result)
    except Unsupported as error:
        results.append(Result(f"{named[0]} is refused", [f"the prover does not know {error}"]))
    except ToolError as error:
        return results, error
    return results, None


def _run_afresh(named: tuple[str, Job]) -> tuple[list[Result], ToolError | None]:
    """In a process of its own: each question to a solver is a fork, whose cost grows with the terms made so far."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as pool:
        return pool.submit(_run, named).result()


def _results(args: argparse.Namespace, parts: list[str]) -> Iterator[Result]:
    if "coq" in parts:
        coq.require()
    jobs = list(_jobs(Tlc(), args, parts))
    install()
    pool = ProcessPoolExecutor(args.jobs, multiprocessing.get_context("fork"))
    try:
        for results, error in pool.map(_run_afresh, jobs):
            yield from results
            if error:
                raise error
    except BrokenProcessPool as error:
        raise ToolError("a worker was killed") from error
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def main() -> int:
    args = arguments()
    parts = args.part or (PARTS if args.full else QUICK_PARTS)
    return conclude("proofs", _results(args, parts), None if "coq" in parts or args.repin else WITHOUT_COQ)
