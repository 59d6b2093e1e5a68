"""The graphical annotations of Modelica classes: icons, placed parts and wires."""

import ast
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

from cosim.files import bundled

Record = dict[str, Any]  # a call's arguments by name, and its own name under "kind"
Source = tuple[Path, tuple[str, ...]]  # a file, and the path of a class that is nested in it

_STRING = r'"(?:[^"\\]|\\.)*"'
_TOKEN = re.compile(rf"{_STRING}|//[^\n]*|/\*.*?\*/|\w+|.", re.DOTALL)
_HEADING = re.compile(rf"^(?:partial\s+)?(?:model|block|connector)\s+\w+\s*(?:{_STRING})?")
_SECTION = re.compile(r"^(?:(?:protected|public|initial|equation|else)\s+)+")
_PART = re.compile(r"(?:(?:replaceable|final|inner)\s+)*([\w.]+)\s+(\w+)")


@dataclass
class Part:
    name: str
    source: Source
    declaration: str
    placement: Record


@dataclass
class Drawing:
    """What a class shows, with all that it inherits."""

    is_connector: bool = False
    icon: list[Record] = field(default_factory=list)
    diagram: list[Record] = field(default_factory=list)
    parts: dict[str, Part] = field(default_factory=dict)
    wires: list[Record] = field(default_factory=list)


def find_class(name: str, user: Path) -> Source:
    """The class that the file `user` names: in it, around it, bundled, or on MODELICAPATH."""
    path = name.split(".")
    libraries = map(Path, filter(None, os.environ.get("MODELICAPATH", "").split(os.pathsep)))
    if _nested(user.read_text(encoding="utf-8-sig"), path):
        return user, tuple(path)
    for folder in (*user.resolve().parents, bundled("modelica"), *libraries):
        for depth in range(len(path), 0, -1):
            file = folder.joinpath(*path[:depth]).with_suffix(".mo")
            if file.is_file() and _nested(file.read_text(encoding="utf-8-sig"), path[depth:]):
                return file, tuple(path[depth:])
    raise SystemExit(f"{user}: found no class {name}. Name it in full, and set MODELICAPATH.")


def _nested(text: str, path: Sequence[str]) -> str:
    """The text of the class at `path` within a file's text; empty if there is none."""
    for name in path:
        body = rf'(?:\s*=(?:{_STRING}|[^;"])*|\b.*?\bend {name})'
        kind = r"(?:partial\s+)?(?:package|model|block|connector)"
        found = re.search(rf"^\s*({kind}\s+{name}{body};)", text, re.DOTALL | re.MULTILINE)
        text = found[1] if found else ""
    return text


@cache
def read_drawing(source: Source) -> Drawing:
    drawing, (file, path) = Drawing(), source
    for statement in _statements(_nested(file.read_text(encoding="utf-8-sig"), path)):
        drawing.is_connector |= statement.startswith("connector")
        statement = _SECTION.sub("", _HEADING.sub("", statement).strip())
        code, *rest = re.split(r"\bannotation\s*(?=\()", statement, maxsplit=1)
        annotation = _evaluate("annotation" + rest[0]) if rest else {}
        if base := re.match(r"extends\s+([\w.]+)", code):
            _inherit(drawing, read_drawing(find_class(base[1], file)))
            for kind, name in re.findall(r"redeclare\s+([\w.]+)\s+(\w+)", code):
                if old := drawing.parts.get(name):
                    drawing.parts[name] = Part(name, find_class(kind, file), code, old.placement)
        elif "Placement" in annotation and (part := _PART.match(code)):
            found = find_class(part[1], file)
            drawing.parts[part[2]] = Part(part[2], found, code, annotation["Placement"])
        elif "Line" in annotation:
            drawing.wires.append(annotation["Line"])
        drawing.icon += annotation.get("Icon", {}).get("graphics", [])
        drawing.diagram += annotation.get("Diagram", {}).get("graphics", [])
    return drawing


def _inherit(drawing: Drawing, base: Drawing) -> None:
    drawing.icon += base.icon
    drawing.diagram += base.diagram
    drawing.wires += base.wires
    drawing.parts |= base.parts


def _statements(text: str) -> list[str]:
    statements = [""]
    for token in _TOKEN.findall(text):
        if token == ";":
            statements.append("")
        elif not token.startswith(("//", "/*")):
            statements[-1] += token
    return [statement.strip() for statement in statements]


def _evaluate(annotation: str) -> Record:
    """With square brackets for braces, an annotation has the syntax of a call in Python."""
    python = "".join(
        repr(token[1:-1]) if token[0] == '"' else {"{": "[", "}": "]"}.get(token, token)
        for token in _TOKEN.findall(annotation)
    )
    # Python wants named arguments last, so they become entries of their own.
    python = re.sub(r"('(?:[^'\\]|\\.)*')|(\w+)\s*=", lambda m: m[1] or f"'{m[2]}' is ", python)
    try:
        return _value(ast.parse(python, mode="eval").body)
    except SyntaxError:  # an expression that Python lacks, such as if-then-else
        return {}


def _value(node: ast.expr) -> Any:
    match node:
        case ast.Call(func=ast.Name(id="DynamicSelect"), args=[static, _]):
            return _value(static)
        case ast.Call(func=ast.Name(id=kind), args=arguments):
            record: Record = {"kind": kind}
            for argument in arguments:
                if isinstance(argument, ast.Compare):
                    record[_value(argument.left)] = _value(argument.comparators[0])
                elif isinstance(inner := _value(argument), dict):
                    record[inner["kind"]] = inner
            return record
        case ast.List(elts=items):
            return [_value(item) for item in items]
        case ast.Constant() | ast.UnaryOp(operand=ast.Constant()):
            return ast.literal_eval(node)
    return ast.unparse(node)
