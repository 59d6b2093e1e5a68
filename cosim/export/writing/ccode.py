"""Write operations, numbers and text as C."""

import math
import textwrap
from collections.abc import Iterable, Mapping, Sequence

import casadi as ca

from cosim.export.equations.tape import READ, SELECT, Tape
from cosim.language.flat import Unsupported

# Compilers slow down more than linearly on long functions.
_OUTPUTS_PER_FUNCTION = 150
_SIGNATURE = "(double *v, const double *s, const double *z, double *out)"
_CALLED = (
    *("sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh", "asinh", "acosh"),
    *("atanh", "exp", "expm1", "log", "log1p", "sqrt", "fabs", "floor", "ceil", "sign", "erf"),
)
_FORMATS = {
    **{getattr(ca, f"OP_{name.upper()}"): name + "({0})" for name in _CALLED},
    **{
        getattr(ca, f"OP_{name.upper()}"): name + "({0}, {1})"
        for name in ("pow", "atan2", "fmin", "fmax", "fmod", "copysign", "hypot")
    },
    **{ca.OP_ADD: "{0} + {1}", ca.OP_SUB: "{0} - {1}", ca.OP_MUL: "{0} * {1}"},
    **{ca.OP_DIV: "{0} / {1}", ca.OP_NEG: "-{0}", ca.OP_INV: "1 / {0}", ca.OP_SQ: "{0} * {0}"},
    **{ca.OP_TWICE: "2 * {0}", ca.OP_CONSTPOW: "pow({0}, {1})", ca.OP_ASSIGN: "{0}"},
    **{ca.OP_LT: "{0} < {1}", ca.OP_LE: "{0} <= {1}", ca.OP_EQ: "{0} == {1}"},
    **{ca.OP_NE: "{0} != {1}", ca.OP_NOT: "!{0}", ca.OP_AND: "{0} && {1}", ca.OP_OR: "{0} || {1}"},
    **{ca.OP_IF_ELSE_ZERO: "{0} ? {1} : 0", SELECT: "{0} ? {1} : {2}"},
    READ: "look_up(v, {0}, {1})",
}


def number(value: float) -> str:
    text = (
        repr(abs(float(value)))
        if math.isfinite(value)
        else "NAN"
        if math.isnan(value)
        else "INFINITY"
    )
    return f"(-{text})" if value < 0 else text


def string(text: str) -> str:
    """Anything that C could take for code, or for a trigraph, is escaped."""
    plain = (
        chr(b) if 32 <= b < 127 and chr(b) not in '"\\?' else f"\\{b:03o}" for b in text.encode()
    )
    return f'"{"".join(plain)}"'


def table(kind: str, name: str, items: Iterable[object]) -> str:
    """C allows no empty array, so an empty table gets one unused entry."""
    lines, line = [], ""
    for item in map(str, items):
        if line and len(line) + len(item) > 94:
            lines.append(line)
            line = ""
        line += f" {item},"
    body = textwrap.indent("\n".join([*lines, line or " 0"]), "   ")
    return f"static const {kind} {name}[] = {{\n{body}\n}};\n"


def declaration(name: str) -> str:
    return f"SHARED Function cosim_{name};\n"


def function(
    name: str, tape: Tape, results: Sequence[tuple[int, int]], stored: Mapping[int, str]
) -> str:
    """A `Function` that puts nodes into places of `out`. `stored` spells the nodes in memory."""
    size = _OUTPUTS_PER_FUNCTION
    bodies = [_body(tape, results[at : at + size], stored) for at in range(0, len(results), size)]
    if len(bodies) <= 1:
        return f"SHARED void cosim_{name}{_SIGNATURE} {{\n{''.join(bodies)}}}\n"
    parts = [
        f"SHARED void cosim_{name}_{n}{_SIGNATURE} {{\n{body}}}\n" for n, body in enumerate(bodies)
    ]
    calls = "".join(f"    cosim_{name}_{n}(v, s, z, out);\n" for n in range(len(bodies)))
    return "\n".join([*parts, f"SHARED void cosim_{name}{_SIGNATURE} {{\n{calls}}}\n"])


def _body(tape: Tape, results: Sequence[tuple[int, int]], stored: Mapping[int, str]) -> str:
    names: dict[int, str] = {}
    lines: list[str] = []

    def spell(node: int) -> str:
        return names.get(node) or stored[node]

    for node in tape.needed_by((node for _, node in results), stored):
        op, operands, value = tape.nodes[node]
        if op == ca.OP_CONST:
            names[node] = number(value)
        elif op in _FORMATS:
            names[node] = f"t{len(lines)}"
            lines.append(
                f"const double {names[node]} = {_FORMATS[op].format(*map(spell, operands))};"
            )
        else:
            raise Unsupported(f"CasADi's operation {op} in this model")
    lines += [f"out[{place}] = {spell(node)};" for place, node in results]
    return "".join(f"    {line}\n" for line in lines)
