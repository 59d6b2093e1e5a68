"""Lay a program out in the runtime's array, and write it as C.

Work is moved out of the steps: what depends on parameters alone is computed once, and what depends
on time alone once for each instant.
"""

from collections.abc import Iterable, Iterator
from itertools import accumulate

import casadi as ca

from cosim.export.analysis.program import Program, System
from cosim.export.equations.dae import Discrete, Scalar, Switch, key
from cosim.export.equations.tape import Tape
from cosim.export.linking import COLD, HOT, WHOLE
from cosim.export.writing import ccode
from cosim.export.writing.levels import Effect, Level, Levels

_IN_EVERY_STEP = ("dynamics_residual", "indicators", "time_terms", "output_values")
_IN_EVERY_EVENT = ("clocks", "assign")
_WHOLE = """\
/* The FMU as one unit, which exports nothing but FMI's functions. Their prefix lets it be linked
 * beside other FMUs. For a shared library, define DISABLE_PREFIX. */
#if !defined(DISABLE_PREFIX) && !defined(FMI2_OVERRIDE_FUNCTION_PREFIX)
#define FMI2_FUNCTION_PREFIX {0}_
#endif
#define COSIM_ONE_UNIT
#include "runtime.c"
#include "{1}"
#include "{2}"
"""
_ROLES = {"parameter": "PARAMETER", "input": "INPUT"}


def generate(program: Program, identifier: str, guid: str) -> dict[str, str]:
    """The C files, by name."""
    return _Generator(program).files(guid) | {WHOLE: _WHOLE.format(identifier, HOT, COLD)}


class _Generator:
    def __init__(self, program: Program) -> None:
        self.program, self.dae = program, program.dae
        groups = {**program.functions, "signals": program.signals, "rate": [program.fastest_rate]}
        for name, system in (("dynamics", program.dynamics), ("start", program.start)):
            groups |= {f"{name}_residual": system.residual, f"{name}_jacobian": system.jacobian}
        self.tape = Tape([expression for group in groups.values() for expression in group])
        outputs = iter(self.tape.outputs)
        self.results = {name: [next(outputs) for _ in group] for name, group in groups.items()}
        self.signals, self.rate = self.results.pop("signals"), self.results.pop("rate")[0]
        self.held: list[Switch | Discrete] = [*program.switches, *self.dae.discretes]
        self.levels = self.classify()
        self.offsets: dict[str, int] = {}
        self.size = 0
        self.symbol_slots: dict[int, int] = {}
        self.slots: dict[int, int] = {}  # of the nodes that are in memory
        self.shown: dict[int, int] = {}  # of the nodes that are computed only to be read
        self.lay_out()

    def classify(self) -> Levels:
        kinds = {key(setting.symbol): Level.CONSTANT for setting in self.dae.parameters}
        kinds |= {key(unknown.symbol): Level.VARYING for unknown in self.program.unknowns}
        return Levels(self.tape, kinds | {key(self.dae.time): Level.TIMED})

    def reserve(self, name: str, count: int) -> range:
        self.offsets[name] = self.size
        self.size += count
        return range(self.offsets[name], self.size)

    def place_symbols(self, name: str, symbols: list[Scalar]) -> None:
        self.symbol_slots.update(
            zip(map(key, symbols), self.reserve(name, len(symbols)), strict=True)
        )

    def unsigned(self, node: int) -> tuple[int, int]:
        op, operands, _ = self.tape.nodes[node]
        return (operands[0], -1) if op == ca.OP_NEG else (node, 1)

    def lay_out(self) -> None:
        dae, program, results, nodes = self.dae, self.program, self.results, self.tape.nodes
        self.place_symbols(
            "settings", [setting.symbol for setting in (*dae.parameters, *dae.inputs)]
        )
        everything = [node for group in results.values() for node in group]
        constants = self.levels.frontier([*everything, *self.signals, self.rate], Level.CONSTANT)
        constants = [node for node in constants if nodes[node].operands]
        self.slots.update(zip(constants, self.reserve("constants", len(constants)), strict=True))
        self.drives = self.levels.time_terms(results["dynamics_residual"])
        watched = [n for n in self.levels.time_terms(results["indicators"]) if nodes[n].operands]
        timed = list(dict.fromkeys([*self.drives, *watched]))

        in_memory = {*constants, *timed}
        for name, causalities in (
            ("outputs", {"output"}),
            ("locals", {"local", "calculatedParameter"}),
        ):
            pairs = zip(dae.signals, self.signals, strict=True)
            wanted = (
                self.unsigned(node)[0] for signal, node in pairs if signal.causality in causalities
            )
            fresh = [
                n
                for n in dict.fromkeys(wanted)
                if n not in in_memory and nodes[n].op != ca.OP_INPUT
            ]
            in_memory.update(fresh)
            self.shown.update(zip(fresh, self.reserve(name, len(fresh)), strict=True))
            results[f"{name[:-1]}_values"] = fresh

        self.place_symbols("initial", [dae.initial])
        self.place_symbols("discrete", [item.symbol for item in self.held])
        self.place_symbols("pre", [item.pre for item in self.held])
        self.place_symbols("memory", [symbol for symbol, _ in dae.memories])
        self.place_symbols("sources", [dae.time])
        self.reserve("rate", 1)
        self.terms = dict(zip(timed, self.reserve("timed", len(timed)), strict=True))
        self.slots.update(self.terms)
        self.place_symbols("unknowns", [unknown.symbol for unknown in program.unknowns])
        for number, (op, _, value) in enumerate(nodes):
            if op == ca.OP_INPUT:
                self.slots[number] = self.symbol_slots[int(value)]
        self.constants = constants
        self.effects = self.levels.effects(results["dynamics_residual"], self.drives, timed)

    def spell(self, slot: int) -> str:
        for array, name in (("z", "unknowns"), ("s", "sources")):
            if slot >= self.offsets[name]:
                return f"{array}[{slot - self.offsets[name]}]"
        return f"v[{slot}]"

    def functions(self) -> Iterator[tuple[str, str]]:
        stored = {node: self.spell(slot) for node, slot in self.slots.items()}
        # Where the time itself drives the dynamics, they read it as one of the terms.
        driven = stored | {node: self.spell(self.terms[node]) for node in self.drives}
        for name, nodes in self.results.items():
            known = driven if name == "dynamics_residual" else stored
            yield name, ccode.function(name, self.tape, list(enumerate(nodes)), known)

        stored = {n: text for n, text in stored.items() if self.slots[n] != self.terms.get(n)}
        places = [(slot - self.offsets["sources"], node) for node, slot in self.terms.items()]
        places.append((1, self.rate))
        yield "time_terms", ccode.function("time_terms", self.tape, places, stored)

        for node in self.constants:
            del stored[node]
        places = [(self.slots[node], node) for node in self.constants]
        yield "constants", ccode.function("constants", self.tape, places, stored)

    def files(self, guid: str) -> dict[str, str]:
        code = dict(self.functions())
        hot = [*_IN_EVERY_STEP, *_IN_EVERY_EVENT]
        hot += [] if self.program.dynamics.linear else ["dynamics_jacobian"]
        hot += ["delay_values"] if self.dae.delays else []
        hot += ["check_values"] if self.program.checks_vary else []
        head = '/* Written by cosim from the Modelica model. */\n#include "model.h"\n'
        cold = [code[name] for name in code if name not in hot]
        entries = [
            name for name in code if not name.startswith(("dynamics_", "start_j", "start_r"))
        ]
        return {
            HOT: "\n".join([head, *(code[name] for name in hot)]),
            COLD: "\n".join(
                [
                    head,
                    "".join(map(ccode.declaration, hot)),
                    *cold,
                    *self.tables(),
                    self.model(guid, entries),
                ]
            ),
        }

    def tables(self) -> Iterator[str]:
        dae, program = self.dae, self.program
        defaults = [setting.default for setting in (*dae.parameters, *dae.inputs)]
        yield ccode.table("double", "defaults", map(ccode.number, defaults))
        yield ccode.table("double", "nominal", (ccode.number(u.nominal) for u in program.unknowns))
        yield ccode.table("double", "data", map(ccode.number, dae.data))
        yield ccode.table("char *const", "strings", (ccode.string(s[1]) for s in dae.strings))
        yield ccode.table("Signal", "signals", self.signal_entries())
        yield ccode.table(
            "Switch",
            "switches",
            (
                f"{{{switch.kind.name}, {ccode.string(_describe(switch.indicator, switch.place))}}}"
                for switch in program.switches
            ),
        )
        effects = sorted(self.effects.items(), key=lambda pair: Effect.ON_JACOBIAN not in pair[1])
        yield ccode.table("Held", "held", (f"{{{self.slots[n]}, {e.value}}}" for n, e in effects))
        yield ccode.table("int", "reinit_slot", self.slots_of(u.symbol for u in dae.reinits))
        yield ccode.table("Check", "checks", self.check_entries())
        for name, system in (("dynamics", program.dynamics), ("start", program.start)):
            yield ccode.table("int", f"{name}_start", system.column_starts)
            yield ccode.table("int", f"{name}_row", system.rows)
            yield ccode.table("int", f"{name}_order", system.order)
            yield ccode.table(
                "int", f"{name}_slot", self.slots_of(u.symbol for u in system.unknowns)
            )
            yield ccode.table(
                "char *const", f"{name}_name", (ccode.string(u.name) for u in system.unknowns)
            )

    def slots_of(self, symbols: Iterable[Scalar]) -> list[int]:
        return [self.symbol_slots[key(symbol)] for symbol in symbols]

    def signal_entries(self) -> Iterator[str]:
        for signal, result in zip(self.dae.signals, self.signals, strict=True):
            node, sign = (result, 1) if result in self.slots else self.unsigned(result)
            slot = self.slots[node] if node in self.slots else self.shown[node]
            role = _ROLES.get(signal.causality, "COMPUTED")
            yield f"{{{slot}, {sign}, {role}, '{signal.declaration.type[0]}'}}"

    def check_entries(self) -> Iterator[str]:
        counts = [
            1 + sum(not isinstance(p, str) for p in check.message) for check in self.dae.checks
        ]
        for check, first in zip(self.dae.checks, accumulate(counts, initial=0), strict=False):
            text = "".join(
                p.replace("\1", " ") if isinstance(p, str) else "\1" for p in check.message
            )
            kind = f"{check.moment.name}, {int(check.warning)}, {int(check.ends)}"
            yield f"{{{kind}, {first}, {ccode.string(text)}}}"

    def model(self, guid: str, functions: list[str]) -> str:
        dae, program = self.dae, self.program
        regions = (
            "outputs",
            "locals",
            "initial",
            "discrete",
            "pre",
            "memory",
            "sources",
            "unknowns",
        )
        inputs = {
            signal.declaration.name: signal.declaration
            for signal in dae.signals
            if signal.causality == "input"
        }
        fields = {
            "guid": ccode.string(guid),
            **{name: self.offsets[name] for name in regions},
            "size": self.size,
            "n_defaults": self.offsets["constants"],
            "n_parameters": len(dae.parameters),
            "n_held": len(self.effects),
            "n_mode_keys": program.dynamics.linear
            * sum(Effect.ON_JACOBIAN in effect for effect in self.effects.values()),
            "held": "held",
            "n_drives": len(self.drives),
            "smooth_sources": int(self.levels.are_smooth(self.terms)),
            "n_signals": len(dae.signals),
            "n_states": len(program.states),
            "n_switches": len(program.switches),
            "n_watched": program.n_watched,
            "n_reinits": len(dae.reinits),
            "n_checks": len(dae.checks),
            "n_check_values": len(self.results["check_values"]),
            "homotopy": self.symbol_slots[key(dae.homotopy.symbol)] if dae.homotopy else 0,
            "n_delays": len(dae.delays),
            "n_data": len(dae.data),
            "n_strings": len(dae.strings),
            "data": "data",
            "strings": "strings",
            "checks_vary": int(program.checks_vary),
            "discrete_inputs": int(
                any(d.type != "Real" or d.variability == "discrete" for d in inputs.values())
            ),
            **{
                name: name
                for name in ("defaults", "signals", "nominal", "switches", "reinit_slot", "checks")
            },
            "dynamics": _system("dynamics", program.dynamics),
            "start": _system("start", program.start),
            **{name: f"cosim_{name}" for name in functions},
        }
        body = "".join(f"    .{name} = {value},\n" for name, value in fields.items())
        return f"SHARED const Model cosim_model = {{\n{body}}};\n"


def _system(name: str, system: System) -> str:
    tables = ", ".join(f"{name}_{part}" for part in ("start", "row", "order", "slot", "name"))
    functions = f"cosim_{name}_residual, cosim_{name}_jacobian"
    return f"{{{len(system.unknowns)}, {tables},\n        {functions}, {int(system.linear)}}}"


def _describe(indicator: Scalar, place: str) -> str:
    names = ", ".join(symbol.name() for symbol in ca.symvar(indicator)[:3])
    return f"the condition on {names}" + (f" at {place}" if place else "")
