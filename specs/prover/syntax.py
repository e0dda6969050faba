"""A TLA+ module as SANY parses it, which is how TLC reads it too."""

import tempfile
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from enum import Enum, IntEnum, auto
from functools import cache, cached_property
from pathlib import Path
from xml.etree.ElementTree import Element, fromstring

from runner.tlc import SHORT_RUN, Tlc, source
from runner.tools import SPECS, ToolError, execute

from .terms import Unsupported

STANDARD_MODULES = {"--TLA+ BUILTINS--", "Naturals", "Integers", "FiniteSets", "Sequences", "TLC"}


class Kind(Enum):
    BUILT_IN = auto()
    DEFINED = auto()
    PARAMETER = auto()
    CONSTANT = auto()
    VARIABLE = auto()
    NUMBER = auto()
    STRING = auto()


class Level(IntEnum):
    CONSTANT = 0
    STATE = 1
    ACTION = 2
    TEMPORAL = 3


@dataclass(frozen=True)
class Parameter:
    uid: str
    name: str


@dataclass(frozen=True, eq=False)
class Node:
    kind: Kind
    name: str
    place: str
    level: Level = Level.CONSTANT
    args: tuple["Node", ...] = ()
    binders: tuple[tuple[Parameter, "Node"], ...] = ()
    parameter: Parameter | None = None
    definition: "Definition | None" = None
    text: Callable[[], str] = str

    def is_built_in(self, *names: str) -> bool:
        return self.kind is Kind.BUILT_IN and self.name in names

    def conjuncts(self) -> list["Node"]:
        return [it for arg in self.args for it in arg.conjuncts()] if self.is_built_in(*CONJUNCTION) else [self]

    def parts(self, stop_at: str = "") -> Iterator["Node"]:
        """Itself and all that it is made of, through all definitions, but for the operands of `stop_at`."""
        seen, todo = set(), [self]
        while todo:
            yield (node := todo.pop())
            if node.is_built_in(stop_at):
                continue
            if node.definition and node.definition not in seen:
                seen.add(node.definition)
                todo.append(node.definition.body)
            todo += [*node.args, *(domain for _, domain in node.binders)]

    def mentions(self) -> set[str]:
        """The constants and variables that it reads."""
        return {it.name for it in self.parts() if it.kind in (Kind.CONSTANT, Kind.VARIABLE)}

    def uses(self) -> list["Definition"]:
        return list(dict.fromkeys(it.definition for it in self.parts() if it.definition))


CONJUNCTION = ("$ConjList", "\\land")
DISJUNCTION = ("$DisjList", "\\lor")


@dataclass(frozen=True, eq=False)
class Definition:
    module: "Module"
    xml: Element

    @property
    def name(self) -> str:
        return _text(self.xml, "uniquename")

    @property
    def home(self) -> str:
        return _text(self.xml, "location/filename")

    @cached_property
    def parameters(self) -> list[Parameter]:
        return [self.module.parameter(it[0]) for it in _child(self.xml, "params")]

    @cached_property
    def body(self) -> Node:
        return self.module.node(_child(self.xml, "body")[0])

    @cached_property
    def text(self) -> str:
        return self.module.text(self.xml)

    @property
    def is_global(self) -> bool:
        """Otherwise it is LOCAL or in a LET, and its name does not identify it."""
        return self.module.definitions.get(self.name) is self

    @cached_property
    def is_recursive(self) -> bool:
        return self in self.body.uses()


@dataclass(frozen=True)
class Statement:
    """A THEOREM or LEMMA, with the facts after its BY."""

    home: str
    claim: Node
    facts: list[Node]


def _child(xml: Element, path: str) -> Element:
    if (child := xml.find(path)) is None:
        raise Unsupported(f"a {xml.tag} without {path}")
    return child


def _text(xml: Element, path: str) -> str:
    return _child(xml, path).text or ""


def _place(xml: Element) -> str:
    return f"{xml.findtext('location/filename')}.tla:{xml.findtext('location/line/begin')}"


class Module:
    """A module with all that it extends."""

    def __init__(self, xml: Element, sources: Mapping[str, str]) -> None:
        self.name, self.sources = _text(xml, "RootModule"), sources
        self._entries = {_text(entry, "UID"): entry[1] for entry in _child(xml, "context")}
        self._definitions = {uid: Definition(self, entry) for uid, entry in self._entries.items()}
        self._order = [_text(self._entry(it), "uniquename") for it in xml.findall("ModuleNodeRef")]
        for instance in xml.iter("InstanceNode"):
            if instance.findtext("location/filename") not in STANDARD_MODULES:
                raise Unsupported(f"{_place(instance)}: INSTANCE")
        root = next(it for it in self._all("ModuleNode", False) if it.findtext("uniquename") == self.name)
        named = (self._definitions[_text(it, "UID")] for it in root.findall("UserDefinedOpKindRef"))
        self.definitions = {it.name: it for it in named if it.home not in STANDARD_MODULES}
        self.variables = [_text(it, "uniquename") for it in self._all("OpDeclNode") if it.findtext("kind") == "3"]
        assumed = (self.node(_child(it, "body")[0]) for it in self._all("AssumeNode"))
        self.assumptions = [it for node in assumed for it in node.conjuncts()]
        self.statements = [self._statement(it) for it in self._all("TheoremNode")]

    def _all(self, tag: str, in_order: bool = True) -> list[Element]:
        def position(xml: Element) -> tuple[int, int, int]:
            line, column = (int(_text(xml, f"location/{it}/begin")) for it in ("line", "column"))
            return self._order.index(_text(xml, "location/filename")), line, column

        found = [it for it in self._entries.values() if it.tag == tag]
        return sorted(found, key=position) if in_order else found

    def _entry(self, reference: Element) -> Element:
        return self._entries[_text(reference, "UID")]

    def _statement(self, xml: Element) -> Statement:
        if xml.find("by") is None and xml.find("obvious") is None:
            raise Unsupported(f"{_place(xml)}: a proof is OBVIOUS or one BY")
        claim, facts = _child(xml, "body")[0], [self.node(it) for it in xml.findall("by/facts/*")]
        return Statement(_text(xml, "location/filename"), self.node(claim), facts)

    def definition(self, name: str) -> Definition:
        if name not in self.definitions:
            raise Unsupported(f"{self.name} does not define {name}")
        return self.definitions[name]

    def text(self, xml: Element) -> str:
        """The source of a node, on one line and without comments."""
        first, last, start, end = (
            int(_text(xml, f"location/{axis}/{edge}")) for axis in ("line", "column") for edge in ("begin", "end")
        )
        lines = self.sources[_text(xml, "location/filename")].split("\n")[first - 1 : last]
        lines[-1] = lines[-1][:end]
        lines[0] = lines[0][start - 1 :]
        return " ".join(word for line in lines for word in line.partition("\\*")[0].split())

    def parameter(self, reference: Element) -> Parameter:
        if reference.tag != "FormalParamNodeRef":
            raise Unsupported("a tuple as a bound variable")
        entry = self._entry(reference)
        if _text(entry, "arity") != "0":
            raise Unsupported(f"{_place(entry)}: an operator as a parameter")
        return Parameter(_text(reference, "UID"), _text(entry, "uniquename"))

    def _binders(self, xml: Element) -> Iterator[tuple[Parameter, Node]]:
        for binder in xml.findall("boundSymbols/*"):
            if binder.tag != "bound":
                raise Unsupported(f"{_place(xml)}: a variable that no set bounds")
            yield from ((self.parameter(it), self.node(binder[-1])) for it in binder[:-1])

    def node(self, xml: Element) -> Node:
        return replace(self._node(xml), text=lambda: self.text(xml))

    def _node(self, xml: Element) -> Node:
        place = _place(xml)
        match xml.tag:
            case "LetInNode":
                return self.node(_child(xml, "body")[0])
            case "NumeralNode":
                return Node(Kind.NUMBER, _text(xml, "IntValue"), place)
            case "StringNode":
                return Node(Kind.STRING, _text(xml, "StringValue"), place)
            case "AtNode":
                return Node(Kind.PARAMETER, "@", place, parameter=AT)
            case "OpApplNode":
                return self._application(xml, place)
        raise Unsupported(f"{place}: {xml.tag}")

    def _application(self, xml: Element, place: str) -> Node:
        reference = _child(xml, "operator")[0]
        entry, level = self._entry(reference), Level(int(_text(xml, "level")))
        name, args = _text(entry, "uniquename"), tuple(self.node(it) for it in _child(xml, "operands"))
        if entry.tag == "FormalParamNode":
            return Node(Kind.PARAMETER, name, place, level, parameter=self.parameter(reference))
        if entry.tag == "OpDeclNode" and not args:
            return Node(Kind.VARIABLE if name in self.variables else Kind.CONSTANT, name, place, level)
        if entry.findtext("location/filename") in STANDARD_MODULES:
            return Node(Kind.BUILT_IN, name, place, level, args, tuple(self._binders(xml)))
        if entry.tag == "UserDefinedOpKind":
            return Node(Kind.DEFINED, name, place, level, args, definition=self._definitions[_text(reference, "UID")])
        raise Unsupported(f"{place}: {name}")


AT = Parameter("@", "@")


@cache
def tree() -> dict[str, str]:
    return {path.stem: source(path.name) for path in SPECS.rglob("*.tla")}


def parse(tlc: Tlc, name: str, replaced: Mapping[str, str] | None = None) -> Module:
    """The texts in `replaced` add to or replace the modules in the tree."""
    sources = {**tree(), **(replaced or {})}
    with tempfile.TemporaryDirectory(prefix="abalab-sany-") as folder:
        for stem, text in sources.items():
            Path(folder, f"{stem}.tla").write_text(text, encoding="utf-8")
        java = ["java", *SHORT_RUN, "-XX:-UsePerfData", f"-Djava.io.tmpdir={folder}", "-cp", str(tlc.jar)]
        run = execute([*java, "tla2sany.xml.XMLExporter", "-o", f"{name}.tla"], Path(folder))
    start = run.stdout.find("<?xml")
    log = run.stdout[:start] + run.stderr if start >= 0 else run.stdout + run.stderr
    if run.code != 0 or start < 0 or "*** Errors" in log:
        lines = [
            it for it in log.splitlines() if it.strip() and not it.startswith(("Parsing", "Semantic proc", "\tat"))
        ]
        raise ToolError(f"SANY cannot read {name}:\n" + "\n".join(lines[:20]))
    return Module(fromstring(run.stdout[start:]), sources)
