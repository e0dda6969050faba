"""The lemmas that the solvers assume. Coq proves each at every size, and TLC checks its statement at small ones."""

from collections.abc import Iterator

from runner.report import Result
from runner.tlc import Tlc

from . import coq
from .catalogue import SAMPLED, Size
from .compare import ask_tlc
from .theory import Theorem, Theory


def _sampled(lemma: Theorem, size: Size) -> dict[str, str]:
    """The sets of its arguments that are too large at this size, each with the sample that stands for it."""
    found = ((text, SAMPLED[text]) for _, domain in lemma.binders if (text := domain.text()) in SAMPLED)
    return {text: sample for text, (least, sample) in found if size.n >= least}


def _answers(lemma: Theorem, size: Size) -> str:
    """Prints whether it holds for all arguments, and whether its witness does for some."""
    samples = _sampled(lemma, size)
    ranges = [f"{name.name} \\in {samples.get(domain.text(), domain.text())}" for name, domain in lemma.binders]
    args = f"({', '.join(name.name for name, _ in lemma.binders)})" if ranges else ""
    every, some = ("".join(f"{quantifier} {it} : " for it in ranges) for quantifier in ("\\A", "\\E"))
    holds, matters = f"{every}{lemma.name}{args}", f"{some}{lemma.name}Witness{args}"
    return f'PrintT(<<"{lemma.name}", {holds}>>) /\\ PrintT(<<"{lemma.name}Witness", {matters}>>)'


def check_statements(tlc: Tlc, theory: Theory, sizes: list[Size]) -> Iterator[Result]:
    lemmas = [it for it in theory.theorems.values() if it.coq and it.statement.home == theory.module.name]
    start = " /\\ ".join(f"{name} = 0" for name in ("idle", *theory.module.variables))
    head = f"VARIABLE idle\nCheckInit == {start}\nCheckNext == idle # 0\nCheck == idle = 0 => "
    for lemma in lemmas:
        theory.module.definition(f"{lemma.name}Witness")
    bodies = [head + " /\\ ".join(_answers(it, size) for it in lemmas) for size in sizes]
    outputs = [ask_tlc(tlc, theory, size, body) for size, body in zip(sizes, bodies, strict=True)] if lemmas else []
    for lemma in lemmas:
        failures = (size for size, it in zip(sizes, outputs, strict=True) if f'<<"{lemma.name}", TRUE>>' not in it)
        problems = [f"TLC finds it false at {size}" for size in failures]
        if not any(f'<<"{lemma.name}Witness", TRUE>>' in it for it in outputs):
            problems.append("TLC meets its witness at no size")
        problems += [] if lemma.coq in coq.theorems() else [f"no file of Coq has the theorem {lemma.coq}"]
        where = "; ".join(f"{size}{' (sampled)' if _sampled(lemma, size) else ''}" for size in sizes)
        what = f"{theory.name}!{lemma.name} is assumed, from Coq's {lemma.coq}; TLC checks it at {where}"
        yield Result("\n       ".join([what, lemma.statement.claim.text(), lemma.claim.text]), problems)
