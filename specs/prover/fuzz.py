"""Holds the translation against TLC on seeded random expressions, and the encoding against the translation."""

import itertools
import random
import re
from collections.abc import Iterator, Mapping

from runner.report import Result
from runner.tlc import Tlc, module

from . import solvers
from .catalogue import Size
from .compare import ask_tlc, printed
from .data import Table, row, show
from .definedness import defined
from .encode import refutation
from .machine import Machine
from .smtlib import script
from .solvers import Verdict
from .syntax import parse
from .terms import Unsupported, negate
from .theory import TYPES, Theory
from .translate import evaluate, truth
from .values import as_bool

SIZE = Size(4, 1, 1)
STATES, DEPTH, SECONDS = 6, 4, 0.2

SUBJECT = r"""
VARIABLES p, q, k, m, S, f, s, r, g
vars == <<p, q, k, m, S, f, s, r, g>>
Digit == 0..4
Flags == [none : BOOLEAN, length : Digit]
TypeOK ==
    /\ p \in Proc /\ q \in Proc \cup {None} /\ k \in Digit /\ m \in Digit \cup {None} /\ S \in SUBSET Proc
    /\ f \in [Correct -> Digit \cup {None}] /\ s \in Seq(Digit) /\ r \in Flags \cup {None}
    /\ g \in Partial(Proc, [domain : BOOLEAN])
Init == FALSE /\ k = 0
Spec == Init /\ [][UNCHANGED vars]_vars
"""

GRAMMAR = {
    "B": r"""TRUE; FALSE | ~?B; ?B /\ ?B; ?B \/ ?B; ?B => ?B; ?B <=> ?B; ?I < ?I; ?I >= ?I; ?P < ?P; ?M = ?M; ?Q # ?Q;
        ?S = ?Z; ?D = ?D; ?F = ?F; ?L = ?L; ?R = ?R; ?W = ?W; <<?Q, ?M>> = <<?Q, ?M>>; ?Q \in ?Z; ?M \notin ?D;
        ?Z \subseteq ?Z; ?S \in ?W; <<?Q, ?M>> \in ?Z \X ?D; ?F \in [?S -> ?D]; ?L \in Seq(?D); ?R \in Flags;
        ?M \in Nat; ?R.none; g[?Q].domain; \A $P \in ?S : +B; \E $Q \in ?Z : +B; \A $M \in ?D : +B; \E $S \in ?W : +B;
        ENABLED (\E $P \in ?S : +B /\ UNCHANGED vars)""",
    "I": r"""k; 0; 1; 2 | ?M; (?I + ?I) % 5; (?I * ?I) % 5; ((-?I - ?I) \div 2) % 5; ?I \div ?I; ?I % ?I; Len(?L) % 5;
        Cardinality(?Z) % 5; Cardinality(?D) % 5; Cardinality(?W) % 5; ?L[?I]; ?R.length; Min(?D); Sum(?F, ?S) % 5""",
    "M": r"m; None; f[p] | ?I; ?F[?Q]; CHOOSE $M \in ?D : $M = ?M; <<?M, ?M>>[?I]",
    "P": r"p | <<?P, ?P>>[?I]",
    "Q": r"p; q; None | ?P",
    "S": r"""S; Correct; Faulty; {p}; Proc; DOMAIN g | {?P, ?P}; ?S \cup ?S; ?S \cap ?Z; ?S \ ?Z; {$P \in ?S : +B};
        DOMAIN ?F; Given(?F); UNION ?W""",
    "Z": r"S; {q}; {None, p} | ?S; {?Q, ?Q}; ?Z \cup ?Z; ?Z \ ?Z; {$Q \in ?Z : +B}; {+Q : $P \in ?S}",
    "D": r"""Bit; {m}; {None, k} | {?M, ?M}; ?I..?I; ?D \cup ?D; ?D \ ?D; {$M \in ?D : +B}; {+M : $P \in ?S};
        Values(?F)""",
    "W": r"{S}; Pairs(S) | {?S, ?S}; SUBSET ?Z; Pairs(?Z); {$S \in ?W : +B}; {+S : $P \in ?S}; OfSize(?I, ?S)",
    "F": r"f; Blank(S) | [$P \in ?S |-> +M]; [?F EXCEPT ![?P] = @M]; ?P :> ?M; ?F @@ ?F",
    "L": r"s; <<>>; <<k>> | <<?I, ?I>>; Append(?L, ?I); [?L EXCEPT ![?I] = @I]",
    "R": r"r; None | [none |-> ?B, length |-> ?I]",
}
"""For each type, its leaves and then its other forms.

The types are Boolean, digit, digit or None, process, process or None; sets of processes without and with None, of
digits, and of sets; function, sequence and record. `?X` is any expression of type X, and `$X` a new variable.
`+X` is an expression that may use that variable, and `@X` one that may use `@`.
"""
FOR_ANY_TYPE = ["IF ?B THEN ?{0} ELSE ?{0}", "LET $M == ?M IN +{0}"]


def _expression(kind: str, depth: int, names: Mapping[str, str], chance: random.Random, fresh: Iterator[str]) -> str:
    """`names` gives the type of each variable in scope."""
    leaves, forms = ([" ".join(it.split()) for it in half.split(";")] for half in GRAMMAR[kind].split(" | "))
    if depth == 0 or depth < DEPTH and chance.random() < 0.25:
        return chance.choice(leaves + 4 * [name for name, it in names.items() if it == kind])
    form, name = chance.choice(forms + [it.format(kind) for it in FOR_ANY_TYPE]), next(fresh)
    bound = {name: binder[1]} if (binder := re.search(r"\$([A-Z])", form)) else {}

    def fill(hole: re.Match[str]) -> str:
        more = {"+": bound, "@": {"@": hole[2]}}.get(hole[1], {})
        return name if hole[1] == "$" else f"({_expression(hole[2], depth - 1, {**names, **more}, chance, fresh)})"

    return re.sub(r"([?$+@])([A-Z])\b", fill, form)


def _state(chance: random.Random) -> Table:
    processes, digits = range(1, SIZE.n + 1), range(5)
    some = [chance.sample(processes, chance.randint(0, SIZE.n)) for _ in range(2)]
    flags = Table(none=chance.random() < 0.5, length=chance.choice(digits))
    return row(
        [
            *map(chance.choice, (processes, [None, 1, 4], digits, [None, 0, 1])),
            frozenset(some[0]),
            Table({it: chance.choice([None, *digits]) for it in processes[:-1]}),
            row(chance.choices(digits, k=chance.randint(0, 2))),
            chance.choice([None, flags, flags]),
            Table({it: Table(domain=chance.random() < 0.5) for it in some[1]}),
        ]
    )


def check(tlc: Tlc, count: int) -> Iterator[Result]:
    chance, fresh = random.Random(0), (f"v{it}" for it in itertools.count())
    texts = [_expression(chance.choice([*GRAMMAR, *"BBBII"]), DEPTH, {}, chance, fresh) for _ in range(count)]
    body = SUBJECT + "".join(f"E{place} == {it}\n" for place, it in enumerate(texts))
    theory = Theory(parse(tlc, "Random", {"Random": module("Random", "Proof", body)}))
    machine, states = Machine(theory, SIZE), [_state(chance) for _ in range(STATES)]
    world, taken = machine.world, {}
    for place in range(count):
        node = theory.module.definition(f"E{place}").body
        try:
            value = evaluate(node, theory.state)
            taken[place] = value, world.term(defined(node, theory.state)), world.reader(value)
        except Unsupported:
            continue
    problems, found, cases = [], [], []
    for number, state in enumerate(states, start=1):
        problems += [] if machine.enter(state) else [f"{TYPES} has no place for {show(state)}"]
        found.append({place: read() for place, (_, is_defined, read) in taken.items() if is_defined()})
        tests = ", ".join(f"E{place} = {show(it)}" for place, it in found[-1].items())
        cases.append(f"origin = {number} -> <<{tests}>>")
    loads = " /\\ ".join(f"{name} = Probes[origin][{at}]" for at, name in enumerate(theory.module.variables, start=1))
    harness = f"""
VARIABLE origin
Probes == {show(row(states))}
CheckInit == origin \\in DOMAIN Probes /\\ {loads}
CheckNext == origin = 0
Check == PrintT("seen " \\o ToString(<<origin, CASE {" [] ".join(cases)}>>))
"""
    # If TLC stops with an error, an expression was wrongly taken to be defined.
    seen = printed(ask_tlc(tlc, theory, SIZE, harness))
    for number, ours in enumerate(found, start=1):
        [agreed] = seen[number]
        assert isinstance(agreed, Table)
        wrong = (place for place, is_same in zip(ours, agreed.values(), strict=True) if not is_same)
        problems += [f"{texts[it]} is not {show(ours[it])} in {show(states[number - 1])}" for it in wrong]
    compared = len({place for it in found for place in it})
    problems += [] if 3 * compared > count else ["too few are defined anywhere"]
    what = f"of {count} random expressions, {count - len(taken)} are refused and {compared} are defined in some state"
    yield Result(f"{what}; TLC agrees on all their {sum(map(len, found))} values", problems)

    types = [*theory.assumptions, truth(theory.module.definition(TYPES).body, theory.state)]
    facts = dict.fromkeys((place, it) for ours in found for place, it in ours.items() if isinstance(it, bool))
    problems = []
    for place, is_true in facts:
        formula = as_bool(taken[place][0])
        formulas = [*types, formula if is_true else negate(formula)]
        if solvers.ask("z3", script(refutation(formulas, True)), SECONDS).verdict is Verdict.UNSATISFIABLE:
            problems.append(f"z3 proves that {texts[place]} is never {show(is_true)}")
    yield Result(f"z3 refutes the encoding of none of the {len(facts)} truth values among them", problems)
