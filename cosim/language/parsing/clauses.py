"""Parse equations and statements."""

from cosim.language.parsing import tree
from cosim.language.parsing.expressions import ExpressionParser
from cosim.language.parsing.tokens import is_annotation, is_string, unescaped

_AFTER_CLAUSES = {
    *("end", "else", "elseif", "elsewhen", "equation", "algorithm", "public", "protected"),
    *("external", ""),
}


class ClauseParser(ExpressionParser):
    def description(self) -> str:
        if not is_string(self.token):
            return ""
        return "".join(self.listed(self.string, "+"))

    def string(self) -> str:
        if not is_string(self.token):
            raise self.expected("a string")
        return unescaped(self.take())

    def annotation(self) -> str:
        """Its text from the opening bracket on, which is parsed only if it is needed."""
        if self.token == "annotation":
            raise self.fault("the annotation's brackets do not close, or nest too deeply")
        return self.take().removeprefix("annotation") if is_annotation(self.token) else ""

    def at_section(self) -> bool:
        if self.token == "initial":
            return self.peek() in ("equation", "algorithm")
        return self.token in ("equation", "algorithm")

    def section(self) -> tree.Section:
        place, is_initial = self.place(), self.accept("initial")
        is_algorithm = self.take() == "algorithm"
        return tree.Section(is_algorithm, is_initial, self.clauses(is_algorithm), place)

    def clauses(self, in_algorithm: bool) -> list[tree.Clause]:
        self.descend()
        clauses = []
        while not (self.token in _AFTER_CLAUSES or self.at_section() or is_annotation(self.token)):
            clauses.append(self.clause(in_algorithm))
            self.description()
            self.annotation()
            self.expect(";")
        self.depth -= 1
        return clauses

    def clause(self, in_algorithm: bool) -> tree.Clause:
        place = self.place()
        if self.accept("if"):
            branches = self.branches("elseif", in_algorithm)
            otherwise = self.clauses(in_algorithm) if self.accept("else") else []
            self.close("if")
            return tree.If(branches, otherwise, place)
        if self.accept("when"):
            branches = self.branches("elsewhen", in_algorithm)
            self.close("when")
            return tree.When(branches, place)
        if self.accept("for"):
            indices = self.listed(self.loop_index)
            body = self.loop("for", in_algorithm)
            for index in reversed(indices):
                body = [tree.For(index, body, place)]
            return body[0]
        if in_algorithm and self.accept("while"):
            return tree.While(self.expression(), self.loop("while", in_algorithm), place)
        if in_algorithm and (what := self.one_of("return", "break")):
            return tree.Leave(what, place)
        if not in_algorithm and self.accept("connect"):
            self.expect("(")
            first = self.reference()
            self.expect(",")
            second = self.reference()
            self.expect(")")
            return tree.Connect(first, second, place)
        return self.equality(in_algorithm)

    def equality(self, in_algorithm: bool) -> tree.Clause:
        place, left = self.place(), self.range()
        sign, other = (":=", "=") if in_algorithm else ("=", ":=")
        if self.token == other:
            kind = "an algorithm" if in_algorithm else "an equation"
            raise self.fault(f"{kind} is written with '{sign}', not with '{other}'")
        if isinstance(left, tree.Call) and self.token != sign:
            return tree.Invocation(left, place)
        self.expect(sign)
        return tree.Equality(left, self.expression(), place)

    def branches(
        self, separator: str, in_algorithm: bool
    ) -> list[tuple[tree.Expression, list[tree.Clause]]]:
        def branch() -> tuple[tree.Expression, list[tree.Clause]]:
            condition = self.expression()
            self.expect("then")
            return condition, self.clauses(in_algorithm)

        return self.listed(branch, separator)

    def loop(self, keyword: str, in_algorithm: bool) -> list[tree.Clause]:
        self.expect("loop")
        body = self.clauses(in_algorithm)
        self.close(keyword)
        return body

    def close(self, word: str) -> None:
        if not (self.accept("end") and self.accept(word)):
            raise self.expected(f"'end {word}'")
