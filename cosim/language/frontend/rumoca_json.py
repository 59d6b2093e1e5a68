"""Read rumoca's JSON. No other module knows its form."""

import itertools
import json
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from cosim.errors import BuildError
from cosim.language.frontend import rewriting
from cosim.language.frontend import syntax as s

SCHEMA_VERSION = 43

Json = Any
Offset = tuple[str, int]  # a file as rumoca names it, and a byte in it

_OPERATORS = {
    **{"Mul": "*", "Div": "/", "Exp": "^", "And": "and", "Or": "or"},
    **{"AddElem": "+", "SubElem": "-", "MulElem": ".*", "DivElem": "/", "ExpElem": ".^"},
    **{"Eq": "==", "Neq": "<>", "Lt": "<", "Le": "<=", "Gt": ">", "Ge": ">="},
    **{"Minus": "negate", "DotMinus": "negate", "Plus": "keep", "DotPlus": "keep", "Not": "not"},
}
_ARRAYS = {"Array": "{}", "Horizontal": "[,]", "Vertical": "[;]"}
_STATE_SELECT = {"Never": -2, "Avoid": -1, "Default": 0, "Prefer": 1, "Always": 2}


@dataclass
class Reading:
    """The model, and where in the sources its parts came from."""

    model: s.FlatModel
    declared: dict[str, Offset]
    used: set[Offset]  # of every declaration, equation and clause
    decided: set[Offset]  # of the if-equations of which only one branch was kept


def read(compiled: Any, name: str, place: Callable[[Offset], s.Place]) -> Reading:
    dae = json.loads(compiled.to_json("dae"))
    if dae["schema_version"] != SCHEMA_VERSION:
        raise BuildError("This version of rumoca is not supported. Reinstall cosim to get its own.")
    files = {number: file for number, file, _ in dae["source_map"]["files"]}
    return _Reader(json.loads(compiled.to_json("flat")), files, place).read(name)


def _tagged(node: Json) -> tuple[str, Json]:
    return (node, {}) if isinstance(node, str) else next(iter(node.items()))


def _name(reference: Json) -> str:
    return reference if isinstance(reference, str) else reference["name"]


def _undisguised(assertion: s.Assert) -> s.Statement:
    kinds: dict[s.Expression, type[s.Reinit | s.Assign]]
    kinds = {
        s.Constant(rewriting.REINIT_MARK): s.Reinit,
        s.Constant(rewriting.ASSIGN_MARK): s.Assign,
    }
    if assertion.message not in kinds:
        return assertion
    relation: Any = assertion.condition
    target, value = (relation.arguments[0] if relation.name == "noEvent" else relation).arguments
    return kinds[assertion.message](target, value, assertion.place)


def _while_loop(body: tuple[s.Statement, ...], place: s.Place) -> s.While:
    match body:
        case (s.If((branch,), ()),):
            return s.While(*branch, place)
    raise s.Unsupported("this while-loop", place)


class _Reader:
    def __init__(self, flat: Json, files: dict[int, str], place: Callable[[Offset], s.Place]):
        self.flat, self.files, self.locate = flat, files, place
        self.used: set[Offset] = set()
        self.called: dict[str, int] = {}
        self.types = {number: name.title() for name, number in flat["predefined_types"].items()}
        self.types |= dict.fromkeys(flat["enumeration_type_roots"], "Integer")
        self.with_flow = {n.rpartition(".")[0] for n, v in flat["variables"].items() if v["flow"]}

    def read(self, name: str) -> Reading:
        flat = self.flat
        model = s.FlatModel(
            name,
            flat["model_description"] or "",
            {name: self.declaration(name, item) for name, item in flat["variables"].items()},
            self.section(""),
            self.section("initial_"),
            {name: self.function(item) for name, item in flat["functions"].items()},
            flat["enum_literal_ordinals"],
        )
        for when in map(self.when, flat["when_chains"]):
            match when.branches[0]:
                case s.Builtin("sample", (s.Constant(rewriting.ALGORITHM_MARK), _)), body:
                    model.running.algorithms.append(body)
                case _:
                    model.running.clauses.append(when)
        selections = flat.get("parameter_branch_selections", [])
        for candidates in (names for item in selections for names in item["references"]):
            model.structural.update([n for n in candidates if n in model.declarations][:1])
        model.structural.update(
            name
            for name, item in flat["variables"].items()
            if item["evaluate"] and not flat["variable_final_flags"].get(name)
        )
        declared = {name: self.offset(v["source_span"]) for name, v in flat["variables"].items()}
        decided = {self.offset(item["span"]) for item in selections}
        return Reading(model, declared, self.used | set(declared.values()), decided)

    def offset(self, span: Json) -> Offset:
        return (self.files.get(span["source"], ""), span["start"]) if span else ("", 0)

    def place(self, node: Json, key: str = "span") -> s.Place:
        self.used.add(offset := self.offset(node.get(key)))
        return self.locate(offset)

    def declaration(self, name: str, item: Json) -> s.Declaration:
        flat = self.flat
        effective = flat["effective_types"].get(str(item["type_id"]), {})
        kind: Any = self.types.get(effective.get("canonical_type", item["type_id"]), "object")
        if item["type_id"] in flat["enumeration_types"]:
            kind = "Integer"
        if kind == "Clock":
            raise s.Unsupported(f"the clock '{name}'", self.place(item, "source_span"))
        variability: Any = _tagged(item["variability"])[0].lower().replace("empty", "continuous")
        causality: Any = _tagged(item["causality"])[0].lower()
        head = item["component_ref"]["parts"][0]["ident"] if item["component_ref"] else name
        outermost = name == head or head in flat["top_level_connectors"]
        if causality == "input":
            outermost = outermost or head in flat["top_level_input_components"]
        given = [key for key in ("start", "min", "max", "nominal") if item[key]]
        return s.Declaration(
            name=name,
            type=kind,
            variability=variability,
            causality=causality if outermost and causality != "empty" else "local",
            shape=tuple(item["dims"]),
            binding=self.optional(item["binding"]),
            attributes={key: self.expression(item[key]) for key in given},
            fixed=item["fixed"] or [],
            state_select=_STATE_SELECT[item["state_select"]],
            unit=item["unit"] or "",
            description=item["description"] or "",
            sealed=bool(item["is_protected"] or flat["variable_final_flags"].get(name)),
            is_potential=not item["flow"] and name.rpartition(".")[0] in self.with_flow,
            place=self.place(item, "source_span"),
        )

    def section(self, prefix: str) -> s.Section:
        return s.Section(
            list(self.equations(prefix)),
            [self.assertion(item) for item in self.flat[f"{prefix}assert_equations"]],
            [self.statements(item["statements"]) for item in self.flat[f"{prefix}algorithms"]],
        )

    def equations(self, prefix: str) -> Iterator[s.Equality]:
        """Inside some for-equations the list holds placeholders; their template is the truth."""
        listed = self.flat[f"{prefix}equations"]
        replaced: set[int] = set()
        for family in self.flat[f"{prefix}structured_equations"]:
            if family["interiors_materialized"]:
                continue
            template, binders = family["template"], family["domain"]["binders"]
            if (
                not template
                or template.get("scalar_view", "BinderSubstitution") != "BinderSubstitution"
            ):
                raise s.Unsupported("this form of for-equation", self.place(family))
            ranges = [
                range(b["lower"], b["upper"] + (1 if b["step"] > 0 else -1), b["step"])
                for b in binders
            ]
            points = list(itertools.product(*ranges))
            first = family["first_equation_index"]
            replaced.update(range(first, first + len(points) * family["equations_per_point"]))
            for point, body in itertools.product(points, template["body"]):
                indices = tuple(zip((b["display_name"] for b in binders), point, strict=True))
                yield s.Equality(*self.sides(body), self.place(family), indices)
        for number, item in enumerate(listed):
            if number not in replaced:
                yield s.Equality(*self.sides(item["residual"]), self.place(item))

    def sides(self, residual: Json) -> tuple[s.Expression, s.Expression]:
        kind, node = _tagged(residual)
        if kind == "Binary" and node["op"] == "Sub":
            return self.expression(node["lhs"]), self.expression(node["rhs"])
        return self.expression(residual), s.Constant(0)

    def function(self, item: Json) -> s.Function:
        def local(entry: Json) -> s.Local:
            sizes = entry["effective_type"].get("dimensions", [])
            shape = self.subscripts(entry.get("shape_expr") or []) or tuple(map(s.Constant, sizes))
            is_record = entry.get("type_class") == "Record"
            return s.Local(entry["name"], shape, self.optional(entry["default"]), is_record)

        inputs, outputs, protected = (
            tuple(map(local, item[k])) for k in ("inputs", "outputs", "locals")
        )
        if item["external"]:
            return s.Function(inputs, outputs, (), (), "external")
        body = self.statements(item["body"])
        return s.Function(
            inputs, outputs, protected, body, "record" if item["is_constructor"] else "algorithm"
        )

    def when(self, chain: Json) -> s.When:
        parts = [chain["first"], *chain["else_when"]]
        branches = [
            (self.expression(p["condition"]), self.statements(p["equations"])) for p in parts
        ]
        return s.When(tuple(branches), self.place(chain["first"]))

    def assertion(self, node: Json) -> s.Assert:
        condition, message = self.expression(node["condition"]), self.expression(node["message"])
        return s.Assert(condition, message, self.optional(node.get("level")), self.place(node))

    def statements(self, nodes: Json) -> tuple[s.Statement, ...]:
        return tuple(self.statement(node) for node in nodes or () if _tagged(node)[0] != "Empty")

    def statement(self, tagged: Json) -> s.Statement:
        """A statement, or an equation inside a when-clause."""
        kind, node = _tagged(tagged)
        place = self.place(node)

        def blocks(items: Json) -> tuple[tuple[s.Expression, tuple[s.Statement, ...]], ...]:
            return tuple((self.expression(b["cond"]), self.statements(b["stmts"])) for b in items)

        match kind:
            case "Assignment" | "Assign":
                target = self.target(node.get("comp") or node["target"])
                return s.Assign(target, self.expression(node["value"]), place)
            case "Reinit":
                target = self.target(node.get("variable") or node["state"])
                return s.Reinit(target, self.expression(node["value"]), place)
            case "FunctionCall" | "FunctionCallOutputs":
                targets = s.Results(tuple(t and self.target(t) for t in node["outputs"]))
                if "function" in node:
                    return s.Assign(targets, self.expression(node["function"]), place)
                return s.Assign(targets, self.call(node["comp"], node), place)
            case "Assert":
                return _undisguised(self.assertion(node))
            case "If":
                return s.If(blocks(node["cond_blocks"]), self.statements(node["else_block"]), place)
            case "Conditional":
                branches = [(self.expression(c), self.statements(b)) for c, b in node["branches"]]
                return s.If(tuple(branches), self.statements(node["else_branch"]), place)
            case "When":
                return s.When(blocks(node["blocks"]), place)
            case "For":
                body = self.statements(node["equations"])
                if node["indices"][0]["ident"] == rewriting.WHILE_MARK:
                    return _while_loop(body, place)
                for index in reversed(node["indices"]):
                    body = (s.For(index["ident"], self.expression(index["range"]), body, place),)
                return body[0]
            case "While":
                return s.While(*blocks([node["block"]])[0], place)
            case "Return" | "Break":
                return s.Leave("return" if kind == "Return" else "break", place)
        raise s.Unsupported(f"'{kind.lower()}'", place)

    def call(self, reference: Json, node: Json) -> s.Call:
        """rumoca files functions under the name they are called by, and so can mix up two."""
        name, place = _name(reference), self.place(node)
        parts = (reference.get("component_ref") or {}).get("parts")
        if parts and self.called.setdefault(name, parts[-1]["def_id"]) != parts[-1]["def_id"]:
            raise s.Unsupported(
                f"two functions that are both called as '{name}'; rename one", place
            )
        return s.Call(name, self.expressions(node["args"]), place)

    def sum(self, node: Json) -> s.Builtin:
        """A long sum, as of a busbar's currents, is read in a loop rather than by recursion."""
        place, terms = self.place(node), []
        while True:
            term = self.expression(node["rhs"])
            terms.append(s.Builtin("negate", (term,)) if node["op"] == "Sub" else term)
            if node["lhs"].get("Binary", {}).get("op") not in ("Add", "Sub"):
                return s.Builtin("+", (self.expression(node["lhs"]), *reversed(terms)), place)
            node = node["lhs"]["Binary"]

    def target(self, reference: Json) -> s.Expression:
        if isinstance(reference, str) or "parts" not in reference:
            return s.Name(_name(reference))
        result: Any = None
        for part in reference["parts"]:
            result = s.Field(result, part["ident"]) if result else s.Name(part["ident"])
            result = s.Index(result, self.subscripts(part["subs"])) if part["subs"] else result
        return result

    def subscripts(self, nodes: Json) -> tuple[s.Expression | None, ...]:
        return tuple(
            s.Constant(node["value"]) if kind == "Index" else self.optional(node.get("expr"))
            for kind, node in map(_tagged, nodes)
        )

    def optional(self, tagged: Json) -> s.Expression | None:
        return self.expression(tagged) if tagged and _tagged(tagged)[0] != "Empty" else None

    def expressions(self, nodes: Json) -> tuple[s.Expression, ...]:
        return tuple(map(self.expression, nodes))

    def expression(self, tagged: Json) -> s.Expression:
        kind, node = _tagged(tagged)
        match kind:
            case "Literal":
                value = _tagged(node["value"])[1]
                return s.Constant(float("inf") if value is None else value)
            case "VarRef" | "Index":
                base = (
                    s.Name(_name(node["name"])) if "name" in node else self.expression(node["base"])
                )
                subscripts = self.subscripts(node["subscripts"])
                return s.Index(base, subscripts) if subscripts else base
            case "FieldAccess":
                return s.Field(self.expression(node["base"]), node["field"])
            case "Binary" if node["op"] in ("Add", "Sub"):
                return self.sum(node)
            case "Binary" | "Unary" if node["op"] in _OPERATORS:
                operands = self.expressions(node[side] for side in ("lhs", "rhs") if side in node)
                return s.Builtin(_OPERATORS[node["op"]], operands, self.place(node))
            case "BuiltinCall":
                name = node["function"][0].lower() + node["function"][1:]
                if name in ("clock", "hold", "previous") or (name, len(node["args"])) == (
                    "sample",
                    1,
                ):
                    raise s.Unsupported("clocked variables", self.place(node))
                arguments = self.expressions(node["args"])
                if name == "smooth" and arguments[0] == s.Constant(rewriting.DERIVATIVE_MARK):
                    name, arguments = "der", arguments[1:]
                return s.Builtin(name, arguments, self.place(node))
            case "FunctionCall":
                return self.call(node["name"], node)
            case "StringConversion":
                return s.Builtin("String", (self.expression(node["value"]),))
            case "If":
                branches = [(self.expression(c), self.expression(v)) for c, v in node["branches"]]
                return s.Choice(tuple(branches), self.expression(node["else_branch"]))
            case "Array":
                return s.Builtin(_ARRAYS[node["kind"]], self.expressions(node["elements"]))
            case "Tuple":
                return s.Results(tuple(map(self.optional, node["elements"])))
            case "Range":
                step = self.optional(node["step"]) or s.Constant(1)
                return s.Builtin(
                    ":", (self.expression(node["start"]), step, self.expression(node["end"]))
                )
            case "ArrayComprehension" if not node["filter"]:
                ranges = tuple((i["name"], self.expression(i["range"])) for i in node["indices"])
                return s.Comprehension(self.expression(node["expr"]), ranges)
        raise s.Unsupported(f"this kind of expression ({kind})", self.place(node))
