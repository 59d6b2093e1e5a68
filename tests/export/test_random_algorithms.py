"""Random functions, written out on symbols, against the same code in Python."""

import random

import casadi as ca
import numpy as np
import pytest

from cosim.export.equations.dae import Choices, column
from cosim.export.equations.lowering import lower
from cosim.language.flattening import flatten
from cosim.language.source.gathering import gather


def statements(draw, depth, in_loop):
    """Lines of Modelica, each with its line of Python."""
    for _ in range(draw.randint(1, 3)):
        a, b = draw.sample(["x", "y[1]", "y[2]", "y[3]"], 2)
        target, size = f"y[{draw.randint(1, 3)}]", round(draw.uniform(-1, 1), 3)
        test = f"{a} > {size}*{b} + 0.01"
        kind = draw.choice(["set", "pick", "leave", *(["if", "for", "while"] if depth else [])])
        if kind in ("set", "pick"):
            if kind == "pick":
                yield f"k := if {test} then 1 else 3;", f"k = 1 if {test} else 3"
                target = "y[k]"
            yield f"{target} := {a} + {size}*{b};", f"{target} = {a} + {size}*{b}"
        elif kind == "leave":
            how = "break" if in_loop and draw.random() < 0.7 else "return"
            yield (
                f"if {test} then {how}; end if;",
                f"if {test}: {how.replace('return', 'return y')}",
            )
        else:
            n = f"n{depth}"
            if kind == "while":
                yield f"{n} := 0;", f"{n} = 0"
            yield {
                "if": (f"if {test} then", f"if {test}:"),
                "for": (f"for i{depth} in 1:3 loop", "for _ in range(3):"),
                "while": (f"while {n} < 3 loop {n} := {n} + 1;", f"while ({n} := {n} + 1) <= 3:"),
            }[kind]
            inner = statements(draw, depth - 1, in_loop or kind != "if")
            yield from ((modelica, f"  {python}") for modelica, python in inner)
            yield f"end {kind};", ""


@pytest.mark.parametrize("seed", range(12))
def test_branches_loops_and_early_exits(tmp_path, seed):
    draw = random.Random(seed)
    modelica, python = zip(*statements(draw, 2, False), *statements(draw, 2, False), strict=True)
    source = tmp_path / "M.mo"
    source.write_text(
        f"""model M function f input Real x; output Real y[3] = {{0.1, -0.2, 0.3}};
        protected Integer k, n1, n2; algorithm {" ".join(modelica)} end f;
        Real y[3] = f(time); end M;"""
    )
    dae = lower(flatten(gather(source, []), "M"), Choices())
    outputs = [e.right for e in dae.equations], [check.condition for check in dae.checks]
    formulas = ca.Function("f", [dae.time], [column(group) for group in outputs])
    twin = {}
    exec("\n  ".join(["def f(x):", "y = [0, 0.1, -0.2, 0.3]", *python, "return y"]), twin)
    for x in np.linspace(-2, 2, 20):
        results, checks = formulas(x)
        assert results.elements() == pytest.approx(twin["f"](x)[1:])
        assert all(checks.elements())
