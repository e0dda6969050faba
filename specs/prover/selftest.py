"""The prover must refuse what it does not know, and must not prove what is false."""

from collections.abc import Iterator
from contextlib import suppress

from runner.report import Result
from runner.tlc import Tlc, module

from . import pins, premises, progress, solvers
from .catalogue import LAYERS, Size
from .compare import compare
from .prove import attempt, question, settle
from .solvers import Verdict
from .syntax import parse, tree
from .terms import Unsupported
from .theory import Theory
from .translate import steps

COUNTER = r"""
VARIABLES x, S
Init == x = 0 /\ S = {}
Next == \E i \in Proc \ S : x' = x + 1 /\ S' = S \cup {i}
Spec == Init /\ [][Next]_<<x, S>>
TypeOK == x \in Nat /\ S \in SUBSET Proc
THEOREM Spec => []TypeOK BY Induction
"""

UNKNOWN_ACTIONS = [
    "x' = 1",
    "x' > 0 /\\ S' = S",
    "x' \\in {1, 2} /\\ S' = S",
    "x' = 2 ^ x /\\ S' = S",
    "x' = \"text\" /\\ S' = S",
    "x' = Head(<<1>>) /\\ S' = S",
    "x' = (CASE x = 0 -> 1 [] OTHER -> 2) /\\ S' = S",
    "x' = (CHOOSE y : y = 1) /\\ S' = S",
    "x' = (CHOOSE i \\in Proc : TRUE) /\\ S' = S",
    "x' = Factorial(x) /\\ S' = S",
    "x' = Cardinality(1..x) /\\ S' = S",
    "x' = [<<1, 2>> EXCEPT ![1] = 2, ![2] = 1][1] /\\ S' = S",
    "x' = [a, b \\in Bit |-> a][0, 1] /\\ S' = S",
    "x \\in S /\\ UNCHANGED <<x, S>>",
    "UNCHANGED <<x + 1, S>>",
    "(\\A i \\in Bit : x' = 1) /\\ S' = S",
    "(\\E <<a, b>> \\in Bit \\X Bit : x' = a) /\\ S' = S",
    "(\\A f \\in [Proc -> Bit] : f = f) /\\ UNCHANGED <<x, S>>",
    "(ENABLED \\E f \\in [Proc -> Bit] : UNCHANGED <<x, S>>) /\\ UNCHANGED <<x, S>>",
    "Apply(LAMBDA y : y) /\\ UNCHANGED <<x, S>>",
    "Either(x' = 1 /\\ S' = S, UNCHANGED <<x, S>>)",
    "Next \\cdot Next",
    "x' = (CHOOSE v \\in {x, None} : v # x) /\\ S' = S",
    "x' = Cardinality(Pairs(S \\cup {None})) /\\ S' = S",
    "(\\E Q \\in SUBSET (S \\cup {None}) : S' = Q) /\\ x' = x",
    "x' = [<<x>> EXCEPT ![1] = LET outer == @ IN [<<0>> EXCEPT ![1] = outer][1]][1] /\\ S' = S",
    "x' = Cardinality(S \\cup {None}) /\\ S' = S",
    "x' = 1 /\\ S' = S /\\ [<<x>> EXCEPT ![1] = @'][1] = 1",
]
HELPERS = r"""
RECURSIVE Factorial(_)
Factorial(k) == IF k = 0 THEN 1 ELSE k * Factorial(k - 1)
Apply(F(_)) == F(TRUE)
Either(A, B) == A \/ B
"""

UNSOUND_PROOFS = {
    "a citation of a later theorem": "A == FALSE B == FALSE THEOREM Spec => []A BY B THEOREM Spec => []B BY A",
    "a citation of itself": "A == FALSE THEOREM Spec => []A BY A",
    "a citation of a bare formula": "A == FALSE THEOREM Spec => []A BY 1 = 2",
    "a theorem without a proof": "A == FALSE THEOREM Spec => []A OMITTED",
    "a lemma about a variable": "A == x = 0 LEMMA A OBVIOUS",
    "a lemma with other arguments": "A(k) == k = 0 LEMMA \\A k \\in Nat : A(0) OBVIOUS",
    "an invariant from Coq": 'A == FALSE THEOREM Spec => []A BY Coq("has_subset")',
    "a lemma in a LET": "LEMMA LET A == TRUE IN A OBVIOUS",
    "an invariant in a LET": "THEOREM Spec => [](LET A == TRUE IN A) OBVIOUS",
    "an instance of a module": "I == INSTANCE System WITH T <- 0 ASSUME I!Quorum = N",
}

TRUE_AND_FALSE = [
    ("x <= N", "x <= 1000", "Counts, Counting"),
    ("x >= 0", "x = 0", "Induction"),
    ("x = N => S = Proc", "x = N - 1 => S = Proc", "Counts, Counted(Proc \\ S), Counting"),
    (
        "x >= Quorum => Cardinality(S \\ Faulty) > T",
        "x >= Quorum => Cardinality(S \\ Faulty) > T + 1",
        "Counts, Counting",
    ),
    ("x > T => S \\cap Correct # {}", "x >= T => S \\cap Correct # {}", "Counts, Counting"),
    ("S = Proc \\/ ENABLED Next", "ENABLED Next", "TypeOK"),
    (
        "\\E Q \\in SUBSET S : Cardinality(Q) = x",
        "\\E Q \\in SUBSET S : Cardinality(Q) = 1",
        "Counts, HasSubset(S, x), Counting",
    ),
    ("N > 3 * T", "N < 0", "HasSubset(S, -1), Counting"),
    ("x = 0 => Cardinality({i : i \\in S}) < 1", "Cardinality({i + 0 : i \\in S}) < 3", "Counts, Counting"),
]
"""A true invariant, a false one close to it, and the proof that is tried for both."""
COUNTS = r"""
Counts == x = Cardinality(S)
THEOREM Spec => []Counts BY Induction, \A i \in Proc : Counted({i}), Counting
"""

UNDEFINED = [
    "<<0, 1>>[x + 3] = 1",
    "[i \\in Bit |-> i][2] = 2",
    "[i \\in S |-> 0] = [i \\in S |-> 1] => \\A i \\in Proc : [j \\in S |-> 0][i] # [j \\in S |-> 1][i]",
    "[<<0>> EXCEPT ![2] = 1][2] = 1",
    "None[x] # None[x]",
    "(IF x = 0 THEN None ELSE 1) + 1 = 2",
    "(IF x = 0 THEN None ELSE {}) \\subseteq S",
    "(IF x = 0 THEN None ELSE [a |-> 1]).a = 1",
    "UNION {None} = {}",
    "x \\div 0 \\in Int",
    "Min({}) \\in Int",
    "ENABLED (x' = <<1>>[x] /\\ S' = S)",
]
"""Each has no value in some state."""

NARROWING = [
    "T < 3",
    "Quorum = MostlyCorrect",
    "Faulty # {}",
    "K \\in N..9",
    "K \\in Nat /\\ K > 0 /\\ K < 1",
    "FALSE",
]

GROWS = "\\E i \\in Proc \\ S : x' = x + 1 /\\ S' = S \\cup {i}"
NOT_LIVE = [
    (GROWS, "UNCHANGED <<x, S>>", "", "gains a milestone"),
    (GROWS, "S # Proc /\\ S' = Proc /\\ x' = x + 1", "", "is a step of Next"),
    ("x' = x + 1 /\\ S' = S", "Next", "", "gains a milestone"),
    ("x' = x + 1 /\\ S' = S", "Next", "Milestones == 1..x", "are finite"),
    (f"({GROWS}) \\/ (x' = x /\\ S' = {{}})", GROWS, "", "loses no milestone"),
]
"""A `Next` and a `Due` that make no liveness, any milestones, and the obligation that must fail."""

UNPINNED = [
    ("Certification", "System", "== N - T", "== 2 * T + 1"),
    ("IVSS", "RowLemmas", "S \\in SUBSET Correct : OneSecret", "S \\in SUBSET Proc : OneSecret"),
    ("ICC", "System", "87 * N", "50 * N"),
    ("ICC", "ICC", "% CoinRange", "% N"),
]
"""A layer, and an edit of a module after which Coq's theorems are about something else."""

FLAWS = [
    (" \\/ Ready(i, u, liars)", " \\/ Ready(i, u, {})", "only TLC has"),
    ("echo[i] = None /\\ ", "", "only the translation has"),
    ("Init == \\E s \\in Proc", "Init == \\E s \\in Correct", "as an initial state"),
    ("IntegrityWitness == Done # {}", "IntegrityWitness == Done = {}", "differ on IntegrityWitness"),
]
"""An edit of ACast, and what the comparison must then say."""


def _theory(tlc: Tlc, body: str, replaced: dict[str, str] | None = None) -> Theory:
    return Theory(parse(tlc, "Probe", {"Probe": module("Probe", "Proof", COUNTER + body), **(replaced or {})}))


def _unknown_constructs(tlc: Tlc) -> Result:
    theory = _theory(tlc, HELPERS + "".join(f"Probe{i} == {it}\n" for i, it in enumerate(UNKNOWN_ACTIONS)))
    problems = []
    for place, text in enumerate(UNKNOWN_ACTIONS):
        try:
            steps(theory.module.definition(f"Probe{place}").body, theory.state)
        except Unsupported:
            continue
        problems.append(f"it takes {text}")
    return Result(f"the translator refuses {len(UNKNOWN_ACTIONS)} actions outside its fragment", problems)


def _unsound_proofs(tlc: Tlc) -> Result:
    cases: dict[str, tuple[str, dict[str, str]]] = {what: (body, {}) for what, body in UNSOUND_PROOFS.items()}
    cases["another definition of Proc"] = "", {"System": tree()["System"].replace("== 1..N", "== 0..N")}
    problems = []
    for what, (body, replaced) in cases.items():
        try:
            _theory(tlc, body, replaced)
        except Unsupported:
            continue
        problems.append(f"it takes {what}")
    return Result(f"the prover refuses {len(cases)} unsound kinds of proof", problems)


def _false_claims(tlc: Tlc) -> Result:
    template = "{0} == {1}\nTHEOREM Spec => []{0} BY {2}\n"
    claims = (
        template.format(f"True{i}", true, proof) + template.format(f"False{i}", false, proof)
        for i, (true, false, proof) in enumerate(TRUE_AND_FALSE)
    )
    theory = _theory(tlc, COUNTS + "".join(claims))
    problems = [f"Counts: {it}" for it in attempt(theory, theory.theorems["Counts"]).failures]
    for place, (true, false, _) in enumerate(TRUE_AND_FALSE):
        problems += [f"{true}: {it}" for it in attempt(theory, theory.theorems[f"True{place}"]).failures]
        theorem = theory.theorems[f"False{place}"]
        verdicts = [solvers.ask("z3", question(it), 5).verdict for it in theory.obligations(theorem)]
        problems += [] if Verdict.SATISFIABLE in verdicts else [f"z3 has no model against {false}"]
    return Result(
        f"the prover proves {len(TRUE_AND_FALSE)} true claims, and refutes a false one close to each", problems
    )


def _undefined_claims(tlc: Tlc) -> Result:
    claims = "".join(f"Claim{i} == {it}\nTHEOREM Spec => []Claim{i} OBVIOUS\n" for i, it in enumerate(UNDEFINED))
    theory, faulty = _theory(tlc, claims), _theory(tlc, "Due == x' = <<1>>[x] /\\ S' = S")
    problems = [] if settle(faulty.well_defined()).failures else ["it takes an action that is not defined"]
    for place, text in enumerate(UNDEFINED):
        failures = attempt(theory, theory.theorems[f"Claim{place}"]).failures
        problems += [] if any(it.startswith("it is defined") for it in failures) else [f"it takes {text} as defined"]
    return Result(f"the prover refuses {len(UNDEFINED)} claims and an action that are not defined", problems)


def _narrowing_assumptions(tlc: Tlc) -> Result:
    problems = []
    for text in NARROWING:
        if not premises.objections(_theory(tlc, f"CONSTANT K ASSUME {text}"), Size(4, 1, 1)):
            problems.append(f"it takes ASSUME {text}")
    if (given := premises.given(_theory(tlc, "CONSTANT K ASSUME K \\in Nat /\\ K < 9"))) != ["K \\in Nat", "K < 9"]:
        problems.append(f"it prints {given} as given")
    return Result(f"the prover refuses {len(NARROWING)} assumptions that leave sizes out, and prints others", problems)


def _endless_steps(tlc: Tlc) -> Result:
    problems = []
    for action, due, milestones, sign in [*NOT_LIVE, (GROWS, "Next", "", "")]:
        text = COUNTER.replace(GROWS, f"{action}\nDue == {due}").replace(
            "]_<<x, S>>", "]_<<x, S>> /\\ WF_<<x, S>>(Due)"
        )
        theory = _theory(tlc, "", {"Probe": module("Probe", "Proof", text + milestones)})
        failures = settle(progress.obligations(theory)).failures
        if any(sign in it for it in failures) != bool(sign):
            problems.append(f"with Next == {action} and Due == {due} it finds {failures or 'nothing wrong'}")
    for action in ("Next", "(UNCHANGED vars)"):
        waits = tree()["Halting"].replace("ENABLED Due", f"ENABLED {action}")
        with suppress(Unsupported):
            if not settle(progress.obligations(Theory(parse(tlc, "HaltingProof", {"Halting": waits})))).failures:
                problems.append(f"it takes a claim that waits for {action}")
    return Result(f"the prover refuses {len(NOT_LIVE) + 2} ways for due steps to be unreal or endless", problems)


def _changed_definitions(tlc: Tlc) -> Result:
    problems = []
    for layer, file, old, new in UNPINNED:
        changed = parse(tlc, f"{layer}Proof", {file: tree()[file].replace(old, new)})
        problems += [] if pins.differences(pins.of_module(layer, changed)) else [f"it misses `{new}` for `{old}`"]
    return Result(f"the pins notice {len(UNPINNED)} changes to what Coq has proved", problems)


def _wrong_translations(tlc: Tlc) -> Result:
    """TLC gets the real module, and the translator one with a flaw."""
    problems = []
    for old, new, sign in FLAWS:
        theory = Theory(parse(tlc, "ACastProof", {"ACast": tree()["ACast"].replace(old, new)}))
        theory.module.sources = tree()
        if not any(sign in it for it in compare(tlc, theory, LAYERS["ACast"][0], 24).problems):
            problems.append(f"it misses `{new}` for `{old}`")
    return Result(f"the comparison with TLC notices {len(FLAWS)} wrong translations", problems)


def check(tlc: Tlc) -> Iterator[Result]:
    refusals = (_unknown_constructs, _unsound_proofs, _undefined_claims, _narrowing_assumptions, _endless_steps)
    return (part(tlc) for part in (*refusals, _false_claims, _changed_definitions, _wrong_translations))
