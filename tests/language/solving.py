"""Flatten a few lines of Modelica, and solve their linear equations without building an FMU."""

import tempfile
from pathlib import Path

import numpy as np

from cosim.language.evaluation import Interpreter, arrays
from cosim.language.flattening import flatten
from cosim.language.source.gathering import gather

PARTS = """connector Node Real v; flow Real i; end Node;
model Shunt parameter Real R = 1; Node p; equation R*p.i = p.v; end Shunt;
model Series parameter Real R = 1; Node p, n; equation R*p.i = p.v - n.v; p.i + n.i = 0; end Series;
model Supply parameter Real E = 1; Node p; equation p.v = E + p.i; end Supply;
"""


def flat(body, libraries=()):
    """Of `model M`, whose first line is the first of `body`. It may use the classes of PARTS."""
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder, "M.mo")
        source.write_text(f"model M {body.lstrip()}\nend M;\n{PARTS}", encoding="utf-8")
        return flatten(gather(source, libraries), "M")


def numbers(value):
    if isinstance(value, dict):
        value = [value[name] for name in sorted(value)]
    return [x for item in value for x in numbers(item)] if isinstance(value, list) else [value]


def solve(model, time=1.0):
    """The value of each variable. There must be as many equations as unknowns."""
    unknown = {
        name: item.shape
        for name, item in model.declarations.items()
        if item.binding is None and item.variability == "continuous"
    }
    count = sum(int(np.prod(shape)) for shape in unknown.values())

    def evaluator(point):
        rest = iter(point.tolist())
        known = {
            name: arrays.reshape([next(rest) for _ in arrays.positions(shape)], shape)
            for name, shape in unknown.items()
        } | {"time": time}

        def value(name):
            if name not in known:
                known[name] = interpreter.value(model.declarations[name].binding, {})
            return known[name]

        interpreter = Interpreter(model.functions.__getitem__, lambda name: value(name.name))
        return value, lambda expression: numbers(interpreter.value(expression, {}))

    def residual(point):
        side = evaluator(point)[1]
        rows = [np.subtract(side(e.left), side(e.right)) for e in model.running.equations]
        return np.concatenate([[], *rows])

    offset = residual(np.zeros(count))
    assert len(offset) == count
    matrix = np.reshape([residual(unit) - offset for unit in np.eye(count)], (count, count)).T
    return evaluator(np.linalg.solve(matrix, -offset))[0]
