"""Parse expressions."""

from collections.abc import Callable
from typing import TypeVar

from cosim.language.parsing import tree
from cosim.language.parsing.tokens import Tokens, is_name, is_string, unescaped

_Item = TypeVar("_Item")

_OR, _AND, _NOT, _RELATION, _SUM, _PRODUCT, _POWER = range(1, 8)
_PRECEDENCE = {
    "or": _OR,
    "and": _AND,
    **dict.fromkeys(("<", "<=", ">", ">=", "==", "<>"), _RELATION),
    **dict.fromkeys(("+", "-", ".+", ".-"), _SUM),
    **dict.fromkeys(("*", "/", ".*", "./"), _PRODUCT),
    **dict.fromkeys(("^", ".^"), _POWER),
}
_LONGEST_INTEGER = 18  # digits; a longer number is a Real


class ExpressionParser(Tokens):
    def listed(self, item: Callable[[], _Item], separator: str = ",") -> list[_Item]:
        items = [item()]
        while self.accept(separator):
            items.append(item())
        return items

    def expression(self) -> tree.Expression:
        self.descend()
        result = self.choice() if self.token == "if" else self.range()
        self.depth -= 1
        return result

    def choice(self) -> tree.Choice:
        branches = []
        while self.one_of("if", "elseif"):
            condition = self.expression()
            self.expect("then")
            branches.append((condition, self.expression()))
            if self.token == "else" and self.peek() == "if":
                self.take()
            elif self.token != "elseif":
                break
        self.expect("else")
        return tree.Choice(branches, self.expression())

    def range(self) -> tree.Expression:
        start = self.operation(_OR)
        if not self.accept(":"):
            return start
        second = self.operation(_OR)
        if self.accept(":"):
            return tree.Range(start, second, self.operation(_OR))
        return tree.Range(start, None, second)

    def operation(self, lowest: int) -> tree.Expression:
        """An expression whose operators bind at least as tightly as `lowest`."""
        left: tree.Expression
        if self.token == "not" and lowest <= _NOT:
            left = tree.Unary(self.take(), self.operation(_RELATION))
        elif _PRECEDENCE.get(self.token) == _SUM:
            # The grammar has no `a * -b`, but tools read it, and it can mean only one thing.
            self.descend()
            left = tree.Unary(self.take()[-1], self.operation(max(lowest, _PRODUCT)))
            self.depth -= 1
        else:
            left = self.primary()
        while (level := _PRECEDENCE.get(self.token, 0)) >= lowest:
            rest: list[tuple[str, tree.Expression]] = []
            while _PRECEDENCE.get(self.token) == level:
                if rest and level in (_RELATION, _POWER):
                    raise self.fault(f"'{rest[0][0]}' and '{self.token}' in a row need brackets")
                rest.append((self.take(), self.operation(level + 1)))
            left = tree.Chain(left, rest)
        return left

    def primary(self) -> tree.Expression:
        token = self.token
        if is_name(token) or token in (".", "der", "initial", "pure"):
            reference = self.reference()
            return self.call(reference) if self.token == "(" else reference
        if token.isascii() and token.lstrip(".")[:1].isdigit():
            whole = self.take().isdigit() and len(token) <= _LONGEST_INTEGER
            return tree.Literal(int(token) if whole else float(token))
        if is_string(token):
            return tree.Literal(unescaped(self.take()))
        if self.one_of("true", "false"):
            return tree.Literal(token == "true")
        if self.accept("("):
            return self.bracketed()
        if self.accept("{"):
            return self.array()
        if self.accept("["):
            rows = self.listed(lambda: self.listed(self.expression), ";")
            self.expect("]")
            return tree.Matrix(rows)
        if token == "end" and not is_name(self.peek()) and self.peek() not in ("if", "for", "when"):
            self.take()
            return tree.End()
        raise self.expected("an expression")

    def bracketed(self) -> tree.Expression:
        items = self.listed(lambda: None if self.token in (",", ")") else self.expression())
        self.expect(")")
        if len(items) > 1 or items[0] is None:
            return tree.Results(items)
        if self.token == "[":
            return tree.Selection(items[0], self.subscripts())
        return tree.Selection(items[0], (), self.name()) if self.accept(".") else items[0]

    def reference(self) -> tree.Reference:
        place = self.place()
        if keyword := self.one_of("der", "initial", "pure"):
            return tree.Reference(((keyword, ()),), True, place)
        is_global = self.accept(".")
        parts = self.listed(lambda: (self.name(), self.subscripts()), ".")
        return tree.Reference(tuple(parts), is_global, place)

    def class_name(self) -> tree.Reference:
        place, is_global = self.place(), self.accept(".")
        parts = [(self.name(), ())]
        while self.token == "." and is_name(self.peek()):
            self.take()
            parts.append((self.take(), ()))
        return tree.Reference(tuple(parts), is_global, place)

    def subscripts(self) -> tree.Subscripts:
        if not self.accept("["):
            return ()
        items = self.listed(lambda: None if self.accept(":") else self.expression())
        self.expect("]")
        return tuple(items)

    def array(self) -> tree.Expression:
        items = self.listed(self.expression)
        result: tree.Expression = tree.Array(tuple(items))
        if len(items) == 1 and self.accept("for"):
            result = tree.Comprehension(items[0], self.listed(self.loop_index))
        self.expect("}")
        return result

    def call(self, function: tree.Reference, is_partial: bool = False) -> tree.Call:
        positional: list[tree.Expression] = []
        named: dict[str, tree.Expression] = {}

        def read_one() -> None:
            if self.token and self.peek() == "=":
                if self.token in named:
                    raise self.fault(f"the argument '{self.token}' is given twice")
                name = self.name()
                self.take()
                named[name] = self.argument()
            elif named:
                raise self.fault("an argument without a name follows one with a name")
            else:
                positional.append(self.argument())

        self.expect("(")
        if self.token != ")":
            self.listed(read_one)
        if len(positional) == 1 and not named and self.accept("for"):
            positional[0] = tree.Comprehension(positional[0], self.listed(self.loop_index), True)
        self.expect(")")
        return tree.Call(function, tuple(positional), named, is_partial)

    def argument(self) -> tree.Expression:
        if not self.accept("function"):
            return self.expression()
        self.descend()
        call = self.call(self.class_name(), is_partial=True)
        self.depth -= 1
        return call

    def loop_index(self) -> tree.LoopIndex:
        return self.name(), self.expression() if self.accept("in") else None
