"""Reads the theorems of a proof module, and says which first-order obligations would prove each."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import cached_property

from . import spaces
from .definedness import DUE, action_conditions, condition
from .syntax import Definition, Kind, Level, Module, Node, Parameter, Statement
from .terms import FALSE, TRUE, Sort, Term, Unsupported, all_of, implies
from .translate import Argument, Old, Scope, Step, evaluate, for_all, pick, starts, steps, truth, variables_of
from .values import NONE, Value, as_set, universe

TYPES = "TypeOK"
METHODS = ("Induction", "Counting", "Coq")


class Form(Enum):
    LEMMA = auto()
    """`\\A x \\in S : Name(x)`, of constants alone."""
    INVARIANT = auto()
    """`Spec => []Name`"""
    STEP = auto()
    """`Spec => [][Name]_vars`"""


@dataclass(frozen=True)
class Theorem:
    statement: Statement
    form: Form
    claim: Definition
    binders: list[tuple[Parameter, Node]]
    facts: list[Node]
    cited: list["Theorem"]
    by_induction: bool
    by_counting: bool
    coq: str | None
    """The theorem of Coq that proves it. The solvers then assume it."""

    @property
    def name(self) -> str:
        return self.claim.name

    @cached_property
    def is_safety(self) -> bool:
        """An invariant that has no `ENABLED`, and rests on none that has."""
        parts = (it for theorem in self.support().values() for it in theorem.claim.body.parts())
        return self.form is Form.INVARIANT and not any(it.is_built_in("ENABLED") for it in parts)

    def support(self) -> dict[str, "Theorem"]:
        """Itself and all that it rests on, the earliest first."""
        return {name: it for cited in self.cited for name, it in cited.support().items()} | {self.name: self}


@dataclass(frozen=True)
class Obligation:
    case: str
    hypotheses: list[Term]
    goal: Term
    by_counting: bool = False
    step: Step | None = None


def _is_global(node: Node) -> bool:
    """Only then does its name say which definition it is."""
    return node.definition is not None and node.definition.is_global


def _cited_name(fact: Node) -> str:
    if fact.is_built_in("$BoundedForall", "'"):
        return _cited_name(fact.args[0])
    return fact.name if _is_global(fact) else f"the formula `{fact.text()}`"


def _has_prime(fact: Node) -> bool:
    return fact.is_built_in("'") or any(map(_has_prime, fact.args))


def _at_namesakes(binders: Sequence[tuple[Parameter, Node]], scope: Scope, body: Callable[[Scope], Term]) -> Term:
    """A quantified fact. In the proof of a lemma, a variable named like one of the lemma's is taken to be that one."""
    if not binders:
        return body(scope)
    (name, domain), rest = binders[0], binders[1:]
    for other, value in scope.parameters.items():
        if other.name == name.name and not isinstance(value, Argument | Old):
            return implies(
                as_set(evaluate(domain, scope)).has(value), _at_namesakes(rest, scope.bind(name, value), body)
            )
    return for_all(binders[:1], scope, lambda inner: _at_namesakes(rest, inner, body))


def action_name(step: Step) -> str:
    return step.action.name if step.action else "Next"


class Theory:
    """A theorem may cite only earlier ones, so no proof is circular."""

    def __init__(self, module: Module) -> None:
        self.module, self.name = module, module.name.removesuffix("Proof") or module.name
        self.constants: dict[str, Value] = {"None": NONE, "Atom": universe(Sort.ATOM)}
        self.assumptions = [self._assume(it) for it in module.assumptions]
        self.theorems: dict[str, Theorem] = {}
        for statement in module.statements:
            theorem = self._read(statement)
            if theorem.name in self.theorems:
                raise Unsupported(f"{statement.claim.place}: a second theorem about {theorem.name}")
            self.theorems[theorem.name] = theorem

    def _assume(self, node: Node) -> Term:
        """The first assumption about a constant gives its set or its value."""
        scope = Scope(dict(self.constants))
        if node.is_built_in("\\in", "\\subseteq", "=") and node.args[0].kind is Kind.CONSTANT:
            name, bound = node.args[0].name, evaluate(node.args[1], scope)
            if node.name != "=":
                bound = spaces.unknown(as_set(bound) if node.name == "\\in" else spaces.powerset(as_set(bound)), name)
            self.constants.setdefault(name, bound)
        return truth(node, Scope(self.constants))

    def _read(self, statement: Statement) -> Theorem:
        form, claim, binders = self._claim(statement.claim)
        methods = {it.name: it for it in statement.facts if it.name in METHODS and _is_global(it)}
        facts = [it for it in statement.facts if it not in methods.values()]
        names = [_cited_name(it) for it in facts]
        place = statement.claim.place
        if not claim.is_global:
            raise Unsupported(f"{place}: a theorem about {claim.name}, which is LOCAL or in a LET")
        if form is not Form.LEMMA and claim.name != TYPES:
            names.insert(0, TYPES)
        for name in names:
            if name not in self.theorems or self.theorems[name].form is Form.STEP:
                raise Unsupported(f"{place}: {name} is cited, and is no earlier invariant or lemma")
            if form is Form.LEMMA and self.theorems[name].form is not Form.LEMMA:
                raise Unsupported(f"{place}: a lemma cites the invariant {name}")
        if form is not Form.INVARIANT and claim.name == TYPES:
            raise Unsupported(f"{place}: {TYPES} as anything but an invariant")
        if "Coq" in methods and form is not Form.LEMMA:
            raise Unsupported(f"{place}: Coq for anything but a lemma")
        if form is not Form.LEMMA and claim.name == TYPES and ("Induction" not in methods or facts):
            raise Unsupported(f"{place}: {TYPES} is proved by Induction alone")
        coq = methods["Coq"].args[0].name if "Coq" in methods else None
        cited = [self.theorems[name] for name in dict.fromkeys(names)]
        return Theorem(
            statement, form, claim, binders, facts, cited, "Induction" in methods, "Counting" in methods, coq
        )

    def _claim(self, node: Node) -> tuple[Form, Definition, list[tuple[Parameter, Node]]]:
        match node:
            case Node(name="=>", args=[Node(name="Spec") as spec, Node(name="[]", args=[always])]) if _is_global(spec):
                if always.definition and not always.args and always.level <= Level.STATE:
                    return Form.INVARIANT, always.definition, []
                if always.is_built_in("$SquareAct") and always.args[0].definition and not always.args[0].args:
                    return Form.STEP, always.args[0].definition, []
        body = node
        binders: list[tuple[Parameter, Node]] = []
        while body.is_built_in("$BoundedForall"):
            binders, body = [*binders, *body.binders], body.args[0]
        is_direct = [it.parameter for it in body.args] == [name for name, _ in binders]
        if body.definition and is_direct and node.level is Level.CONSTANT:
            return Form.LEMMA, body.definition, binders
        raise Unsupported(
            f"{node.place}: a theorem that is not `Spec => []P`, `Spec => [][A]_v` or `\\A x \\in S : P(x)`"
        )

    @cached_property
    def state(self) -> Scope:
        """Any state that `TypeOK` allows."""
        now: dict[str, Value] = {}
        for node in self.module.definition(TYPES).body.conjuncts():
            if node.is_built_in("\\in") and node.args[0].kind is Kind.VARIABLE:
                name = node.args[0].name
                now.setdefault(name, spaces.unknown(as_set(evaluate(node.args[1], Scope(self.constants))), name))
        if missing := [name for name in self.module.variables if name not in now]:
            raise Unsupported(f"{TYPES} has no `{missing[0]} \\in ...`")
        return Scope(self.constants, now)

    @cached_property
    def witnesses(self) -> list[Definition]:
        """States in which a theorem says something."""
        return [it for name, it in self.module.definitions.items() if name.endswith("Witness") and not it.parameters]

    def _behaviour(self) -> tuple[Node, Node]:
        """The initial predicate and the action of `Spec`. Fairness only leaves behaviours out."""
        spec = self.module.definition("Spec").body
        match spec.conjuncts():
            case [init, Node(name="[]", args=[Node(name="$SquareAct", args=[action, frame])]), *_]:
                if init.level is Level.STATE and sorted(variables_of(frame)) == sorted(self.module.variables):
                    return init, action
        raise Unsupported(f"{spec.place}: a Spec that does not begin `Init /\\ [][Next]_vars`, with every variable")

    @cached_property
    def starts(self) -> list[Step]:
        return starts(self._behaviour()[0], self.constants, self.module.variables)

    @property
    def next(self) -> Node:
        return self._behaviour()[1]

    @cached_property
    def steps(self) -> list[Step]:
        return steps(self.next, self.state)

    def _fact(self, node: Node, scope: Scope) -> Term:
        if node.is_built_in("$BoundedForall"):
            return _at_namesakes(node.binders, scope, lambda inner: self._fact(node.args[0], inner))
        if node.is_built_in("'"):
            return self._fact(node.args[0], scope.primed())
        # A lemma is proved for arguments in its sets, and says nothing of others.
        inner, in_range = scope, []
        for (name, domain), arg in zip(self.theorems[node.name].binders, node.args, strict=True):
            in_range.append(as_set(evaluate(domain, inner)).has(evaluate(arg, scope)))
            inner = inner.bind(name, Argument(arg, scope.parameters))
        return implies(all_of(in_range), truth(node, scope))

    def _facts(self, theorem: Theorem, scope: Scope) -> list[Term]:
        usable = (it for it in theorem.facts if scope.next or not _has_prime(it))
        return [*self.assumptions, *(self._fact(it, scope) for it in usable)]

    def known(self, theorems: Iterable[Theorem]) -> list[Term]:
        return [*self.assumptions, *(truth(it.claim.body, self.state) for it in theorems if it.is_safety)]

    def _instances(self, lemma: Theorem) -> Iterator[tuple[Term, Node, Scope]]:
        """The cases of its arguments: what is known of them, and the claim with its scope."""
        body = lemma.statement.claim
        while body.is_built_in("$BoundedForall"):
            body = body.args[0]
        for moves, scope in pick(lemma.binders, Scope(self.constants)):
            yield Step().then(*moves).guard(), body, scope

    def definedness(self, theorem: Theorem) -> Iterator[Obligation]:
        """That its claim is defined. It may not help to show that itself."""
        known = self.known(it for it in theorem.support().values() if it is not theorem)
        if theorem.form is Form.INVARIANT:
            cases = [(TRUE, theorem.claim.body, self.state)]
        elif theorem.form is Form.LEMMA:
            cases = list(self._instances(theorem))
            for place, (_, domain) in enumerate(theorem.binders):
                for moves, scope in pick(theorem.binders[:place], Scope(self.constants)):
                    cases.append((Step().then(*moves).guard(), domain, scope))
        else:
            cases = [(it.guard(), theorem.claim.body, replace(self.state, next=it.assigned)) for it in self.steps]
        goal = all_of(implies(guard, condition(node, scope)) for guard, node, scope in cases)
        if goal is not TRUE:
            yield Obligation("it is defined", known, goal)

    def well_defined(self) -> Iterator[Obligation]:
        """That the assumptions, `Init`, and in each reachable state `Next` and `Due`, are defined."""
        init, action = self._behaviour()
        constants = Scope(self.constants)
        nodes = self.module.assumptions
        goals = [(it.place, self.assumptions[:place], condition(it, constants)) for place, it in enumerate(nodes)]
        goals += [(place, self.assumptions, it) for place, it in action_conditions(init, constants, Level.STATE)]
        known = self.known(self.theorems.values())
        for node in [action, *(it.body for name, it in self.module.definitions.items() if name == DUE)]:
            goals += [(place, known, it) for place, it in action_conditions(node, self.state, Level.ACTION)]
        grouped: dict[tuple[str, tuple[Term, ...]], list[Term]] = defaultdict(list)
        for place, hypotheses, goal in goals:
            if goal is not TRUE:
                grouped[place, tuple(hypotheses)].append(goal)
        return (Obligation(place, list(hypotheses), all_of(it)) for (place, hypotheses), it in grouped.items())

    def obligations(self, theorem: Theorem) -> Iterator[Obligation]:
        claim, counts = theorem.claim.body, theorem.by_counting
        if theorem.form is Form.LEMMA:
            for guard, body, scope in self._instances(theorem):
                yield Obligation("its statement", [*self._facts(theorem, scope), guard], truth(body, scope), counts)
            return
        types = truth(self.module.definition(TYPES).body, self.state)
        if theorem.form is Form.INVARIANT and not theorem.by_induction:
            yield Obligation("any state", [*self._facts(theorem, self.state), types], truth(claim, self.state), counts)
            return
        known, reads = [types], claim.mentions()
        if theorem.form is Form.INVARIANT:
            known.append(truth(claim, self.state))
            for start in self.starts:
                first = Scope(self.constants, start.assigned)
                hypotheses = [*self._facts(theorem, first), start.guard()]
                yield Obligation("Init", hypotheses, truth(claim, first), counts, start)
        for step in self.steps:
            keeps_all = reads.isdisjoint(step.assigned.keys() - step.unchanged)
            if step.guard() is not FALSE and not (theorem.form is Form.INVARIANT and keeps_all):
                scope = replace(self.state, next=step.assigned)
                goal = truth(claim, scope.primed() if theorem.form is Form.INVARIANT else scope)
                hypotheses = [*self._facts(theorem, scope), *known, step.guard()]
                yield Obligation(action_name(step), hypotheses, goal, counts, step)
