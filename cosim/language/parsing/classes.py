"""Parse files, classes, their elements and modifications."""

from collections.abc import Iterator
from dataclasses import replace

from cosim.errors import BuildError
from cosim.language.flat import Invalid
from cosim.language.parsing import tree
from cosim.language.parsing.clauses import ClauseParser
from cosim.language.parsing.tokens import is_annotation, is_name, is_string

_KINDS = ("model", "block", "class", "package", "connector", "record", "type", "function")
_QUALITIES = ("encapsulated", "partial", "expandable", "pure", "impure", "operator")
_CLASS_STARTS = {*_KINDS, *_QUALITIES}


def parse(text: str, file: str) -> tree.File:
    """`file` is the name by which errors refer to the text."""
    return _Parser(text, file).whole_file()


def annotated(annotation: str, name: str) -> tree.Modification | None:
    """One entry of an annotation. Tools write what they like there, so a fault is no error."""
    if name not in annotation:
        return None
    try:
        return _Parser(annotation, "").arguments().get(name, [None])[0]
    except BuildError:
        return None


def is_set(annotation: str, name: str) -> bool:
    entry = annotated(annotation, name)
    return entry is not None and entry.value == tree.Literal(True)


class _Parser(ClauseParser):
    enclosing = ""  # the full name of the class that is being read, and a dot
    unsupported = ""  # a construct in that class which we can read but not translate

    def whole_file(self) -> tree.File:
        within = ""
        if self.accept("within"):
            within = "" if self.token == ";" else str(self.class_name())
            self.enclosing = within and f"{within}."
            self.expect(";")
        classes = []
        while self.token:
            classes.append(self.definition(tree.Prefixes(final=self.accept("final"))))
            self.expect(";")
        return tree.File(within, classes)

    def definition(self, prefixes: tree.Prefixes) -> tree.Class:
        self.descend()
        place, qualities = self.place(), set()
        while self.token in _QUALITIES:
            qualities.add(self.take())
        kind = self.one_of(*_KINDS) or ("operator" if "operator" in qualities else "")
        if not kind:
            raise self.expected("'model', 'package' or another kind of class")
        extends = self.accept("extends")
        name = self.name()
        result = tree.Class(name, kind, prefixes, frozenset(qualities), place=place)
        outside = self.enclosing, self.unsupported
        result.full_name = self.enclosing + name
        self.enclosing, self.unsupported = f"{result.full_name}.", ""
        if extends:
            result.extension = self.modification() or tree.Modification()
        if not extends and self.accept("="):
            self.short_definition(result)
        else:
            result.description = self.description()
            self.composition(result)
            self.close(name)
        result.unsupported = self.unsupported
        self.enclosing, self.unsupported = outside
        self.depth -= 1
        return result

    def short_definition(self, result: tree.Class) -> None:
        if self.accept("enumeration"):
            self.expect("(")
            is_open = self.accept(":") or self.token == ")"
            result.literals = () if is_open else tuple(self.listed(self.literal))
            self.expect(")")
        elif self.token == "der":
            self.primary()
            self.unsupported = "a function that is defined as der() of another"
        else:
            result.causality = self.one_of("input", "output")
            base, result.dimensions = self.class_name(), self.subscripts()
            result.short = tree.Extends(base, self.class_modification())
        result.description, result.annotation = self.description(), self.annotation()

    def literal(self) -> str:
        name = self.name()
        self.description()
        self.annotation()
        return name

    def composition(self, result: tree.Class) -> None:
        protected = False
        while self.token not in ("end", ""):
            if visibility := self.one_of("public", "protected"):
                protected = visibility == "protected"
                continue
            if self.at_section():
                result.sections.append(self.section())
                continue
            if is_annotation(self.token):
                earlier, text = result.annotation, self.annotation()
                result.annotation = f"{earlier[:-1]},{text.lstrip()[1:]}" if earlier else text
            elif self.accept("external"):
                result.external = self.external()
            elif self.accept("import"):
                result.imports += self.imports()
            elif self.accept("extends"):
                base = self.class_name()
                result.elements.append(tree.Extends(base, self.class_modification(), protected))
                self.annotation()
            else:
                flags = ("redeclare", "final", "inner", "outer", "replaceable")
                result.elements += self.elements(tree.Prefixes(protected, *map(self.accept, flags)))
            self.expect(";")

    def external(self) -> tree.External:
        external = tree.External(self.string() if is_string(self.token) else "C")
        if is_name(self.token):
            function = self.reference()
            if self.accept("="):
                external.result, function = function, self.reference()
            external.name, external.arguments = str(function), self.call(function).arguments
        self.annotation()
        return external

    def imports(self) -> list[tree.Import]:
        alias = ""
        if self.peek() == "=":
            alias = self.name()
            self.take()
        path = replace(self.class_name(), is_global=True)
        if alias or self.token not in (".", ".*"):
            found = [tree.Import(path, alias or path.parts[-1][0])]
        elif self.take() == ".*" or self.accept("*"):
            found = [tree.Import(path, "")]
        else:
            self.expect("{")
            names = self.listed(self.name)
            found = [tree.Import(replace(path, parts=(*path.parts, (n, ()))), n) for n in names]
            self.expect("}")
        self.description()
        self.annotation()
        return found

    def elements(self, prefixes: tree.Prefixes, only_one: bool = False) -> list[tree.Element]:
        found: list[tree.Element]
        if self.token in _CLASS_STARTS:
            found = [self.definition(prefixes)]
        else:
            found = [*self.components(prefixes, only_one)]
        if prefixes.replaceable and self.accept("constrainedby"):
            constraint = tree.Extends(self.class_name(), self.class_modification())
            description = self.description()
            self.annotation()
            for element in found:
                element.constraint = constraint
                element.description = element.description or description
        return found

    def components(self, prefixes: tree.Prefixes, only_one: bool) -> Iterator[tree.Component]:
        connection = self.one_of("flow", "stream")
        variability = self.one_of("discrete", "parameter", "constant")
        causality = self.one_of("input", "output")
        kind, shared = self.class_name(), self.subscripts()
        while True:
            place = self.place()
            item = tree.Component(self.name(), kind, prefixes, connection, variability, causality)
            item.place, item.dimensions = place, self.subscripts() + shared
            item.modification = self.modification()
            item.condition = self.expression() if self.accept("if") else None
            item.description, item.annotation = self.description(), self.annotation()
            yield item
            if only_one or not self.accept(","):
                return

    def class_modification(self) -> tree.Modification | None:
        place = self.place()
        return tree.Modification(self.arguments(), place=place) if self.token == "(" else None

    def modification(self) -> tree.Modification | None:
        if self.token not in ("(", "=", ":="):
            return None
        result = self.class_modification() or tree.Modification(place=self.place())
        if self.one_of("=", ":="):
            result.unbinds = self.accept("break")
            result.value = None if result.unbinds else self.expression()
        return result

    def arguments(self) -> dict[str, list[tree.Modification]]:
        self.descend()
        self.expect("(")
        found: dict[str, list[tree.Modification]] = {}
        for name, item in [] if self.token == ")" else self.listed(self.modifier):
            found.setdefault(name, []).append(item)
        self.expect(")")
        self.depth -= 1
        for name, items in found.items():
            if len(items) > 1:
                _refuse_repetition(name, items)
        return found

    def modifier(self) -> tuple[str, tree.Modification]:
        place = self.place()
        if self.accept("break"):
            self.unsupported = "'break' in an extends-clause"
            self.clause(False) if self.token == "connect" else self.name()
            return "", tree.Modification()
        redeclare, each, final = map(self.accept, ("redeclare", "each", "final"))
        replaceable = self.accept("replaceable")
        if redeclare or replaceable:
            prefixes = tree.Prefixes(redeclare=True, final=final, replaceable=replaceable)
            (element,) = self.elements(prefixes, only_one=True)
            return element.name, tree.Modification(each=each, redeclared=element, place=place)
        first, *inner = self.listed(self.name, ".")
        result = self.modification() or tree.Modification()
        result.final, result.place = final, place
        self.description()
        for name in reversed(inner):
            result = tree.Modification({name: [result]}, place=place)
        result.each = each
        return first, result


def _refuse_repetition(name: str, items: list[tree.Modification]) -> None:
    if sum(item.value is not None or item.redeclared is not None for item in items) > 1:
        raise Invalid(f"'{name}' is modified twice. Keep one of the two.", items[-1].place)
    for inner in {inner for item in items for inner in item.arguments}:
        together = [each for item in items for each in item.arguments.get(inner, ())]
        _refuse_repetition(f"{name}.{inner}", together)
