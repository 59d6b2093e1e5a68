"""Restate modifiers in the forms that rumoca reads rightly.

It ignores a dotted modifier such as `i.start = 2`, and takes `fill(R, 3)` on an array of components
at R's default value. It also fails to share out most other array expressions among the elements.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field

from cosim.language.source import clauses
from cosim.language.source.clauses import Edit, find, is_name, spell, split
from cosim.language.source.outline import ClassText, Token

_ATTRIBUTES = {"start", "min", "max", "nominal", "fixed", "unit", "displayUnit", "stateSelect"}


@dataclass
class _Modifier:
    name: str
    each: bool = False
    final: bool = False
    inner: list["_Modifier"] = field(default_factory=list)
    value: list[Token] = field(default_factory=list)


def normalise(source: bytes, text: ClassText) -> Iterator[Edit]:
    return _edits(source, text, share_out=False)


def share_out(source: bytes, text: ClassText) -> Iterator[Edit]:
    return _edits(source, text, share_out=True)


def _edits(source: bytes, text: ClassText, share_out: bool) -> Iterator[Edit]:
    for declaration in clauses.declarations(text):
        short_class = declaration[0].text == "="
        for declarator in split(declaration[short_class:], ","):
            opening = find(declarator, 0, "(", "=", "if")
            if not 0 < opening < len(declarator) or declarator[opening].text != "(":
                continue
            closing = find(declarator, opening + 1, ")")
            if closing == len(declarator) or declarator[opening - 1].text in ("enumeration", "der"):
                continue
            inside = declarator[opening + 1 : closing]
            size = _size(source, declarator[:opening]) if share_out else ""
            new = _write(source, _read(source, inside), size, outermost=True)
            if "".join(new.split()) != "".join(spell(source, inside).split()):
                yield Edit(inside[0].start, inside[-1].end, new)


def _size(source: bytes, head: list[Token]) -> str:
    """The declared size, if there is just one."""
    opening = find(head, 0, "[")
    inside = head[opening + 1 : find(head, opening + 1, "]")]
    several = find(inside, 0, ",", ":") < len(inside) or sum(t.text == "[" for t in head) > 1
    return "" if several else spell(source, inside)


def _read(source: bytes, tokens: list[Token]) -> list[_Modifier]:
    modifiers: list[_Modifier] = []
    for element in split(tokens, ","):
        end = find(element, 0, "(", "=", '""')
        words = [token.text for token in element[:end]]
        path = [word for word in words if word not in ("each", "final", ".")]
        if len(path) == words.count(".") + 1:
            *outer, name = path
        else:  # a redeclaration
            outer, name, words = [], spell(source, element[:end]), []
        modifier = _Modifier(name, final="final" in words)
        if end < len(element) and element[end].text == "(":
            closing = find(element, end + 1, ")")
            modifier.inner, end = _read(source, element[end + 1 : closing]), closing + 1
        modifier.value = element[end:]
        for owner in reversed(outer):
            modifier = _Modifier(owner, inner=[modifier])
        modifier.each = "each" in words
        _merge(modifiers, modifier)
    return modifiers


def _merge(modifiers: list[_Modifier], new: _Modifier) -> None:
    old = next((modifier for modifier in modifiers if modifier.name == new.name), None)
    if old is None or (old.value and new.value):
        return modifiers.append(new)
    if old.each != new.each:
        for inner in (old if old.each else new).inner:
            inner.each = True
        old.each = old.each if old.value else new.each and bool(new.value)
    old.value = old.value or new.value
    for inner in new.inner:
        _merge(old.inner, inner)
    return None


def _write(source: bytes, modifiers: list[_Modifier], size: str, outermost: bool = False) -> str:
    texts = []
    for modifier in modifiers:
        own_size = "" if modifier.each or (outermost and modifier.name in _ATTRIBUTES) else size
        inner = f"({_write(source, modifier.inner, own_size)})" if modifier.inner else ""
        prefix = "each " * modifier.each + "final " * modifier.final
        texts.append(f"{prefix}{modifier.name}{inner} {_value(source, modifier, own_size)}")
    return ", ".join(texts)


def _value(source: bytes, modifier: _Modifier, size: str) -> str:
    tokens = modifier.value
    words = [token.text for token in tokens]
    if words[:1] != ["="] or " " in modifier.name:
        return spell(source, tokens)
    plain = all(is_name(word) or word in ".=" for word in words)
    listed = words[1:2] == ["{"] and find(tokens, 2, "}") == len(tokens) - 1
    if size and not (plain or listed or '""' in words or modifier.name in ("fixed", "stateSelect")):
        return f"= {{({spell(source, tokens[1:])})[cosim_i] for cosim_i in 1:{size}}}"
    if words[1:3] == ["fill", "("] and is_name(words[3]) and words[3] not in ("true", "false"):
        comma = find(tokens, 3, ",")
        return f"= fill(({spell(source, tokens[3:comma])}){spell(source, tokens[comma:])}"
    return spell(source, tokens)
