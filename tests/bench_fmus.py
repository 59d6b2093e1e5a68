"""Real FMI 2 and FMI 3 FMUs made from tests/plant/bench, and their circuit's exact solution."""

import re
import uuid
import zipfile
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
from scipy.linalg import expm

from cosim.files import cache_folder, replacing
from cosim.native import compile_library
from cosim.plant.platforms import fmpy_folder, library_names
from cosim.plant.variables import element_names

SOURCES = Path(__file__).parent / "plant" / "bench"
KINDS = ("co-simulation", "model-exchange")
_ENUMS = re.findall(r"enum \{(.*?)\}", (SOURCES / "model.h").read_text(), re.DOTALL)
QUIRKS = {name.lower(): k for k, name in enumerate(re.findall(r"\w+", _ENUMS[1]))}


@dataclass
class Declared:
    name: str
    causality: str
    start: str | None = None
    type: str = "Real"
    extra: str = ""
    shape: tuple = ()

    def attributes(self):
        fixed, real = "arameter" in self.causality, self.type in ("Real", "Float32")
        variability = "fixed" if fixed else "continuous" if real else "discrete"
        exact = self.start is not None and self.causality in ("local", "output")
        initial = ' initial="exact"' if exact else ""
        return f'causality="{self.causality}" variability="{variability}"{initial}'


VARIABLES = [
    Declared("i_l", "output", "0", extra='unit="A"'),  # no unit is defined, so validation fails
    Declared("v_c", "output", "0", extra='unit="V"'),
    Declared("level", "local", "0"),
    Declared("der(i_l)", "local"),
    Declared("der(v_c)", "local"),
    Declared("der(level)", "local"),
    Declared("i_c", "input", "0", extra='unit="A"'),
    Declared("i_g", "output", extra='unit="A"'),
    Declared("clock", "local"),
    Declared("departure", "local"),
    Declared("R1", "parameter", "100", extra='unit="Ohm" min="0" max="1000"'),
    Declared("f", "parameter", "50", extra='unit="Hz"'),
    Declared("rate", "parameter", "0"),
    Declared("tick", "parameter", "0"),
    Declared("when", "parameter", "0"),
    Declared("tau", "calculatedParameter"),
    Declared("deaf", "parameter", "1"),
    Declared("offset", "parameter", "0", "Float32"),
    Declared("u", "input", "0 7 0", shape=(3,)),
    Declared("y", "output", shape=(3,)),
    Declared("gain", "parameter", "1 0 0 0 1 0 0 0 1", shape=(3, 3)),
    Declared("count", "input", "0", "Integer"),
    Declared("enable", "input", "false", "Boolean"),
    Declared("ticks", "output", None, "Integer"),
    Declared("positive", "output", None, "Boolean"),
    Declared("echo", "output", None, "Integer"),
    Declared("quirk", "parameter", "0", "Integer"),
    Declared("mode", "parameter", "1", "Enumeration", 'declaredType="Mode"'),
    Declared("disturbed", "parameter", "true", "Boolean"),
    Declared("length", "local", None, "Integer"),
    Declared("completed", "local", None, "Integer"),
    Declared("sign", "structuralParameter", "1", "Integer"),
    Declared("marker", "parameter", "", "String"),
]
_ITEMS = '<Item name="single" value="1"/><Item name="double" value="2"/>'


def _referenced(variables=VARIABLES):
    reference = 0
    for variable in variables:
        yield reference, variable
        reference += int(np.prod(variable.shape))


def _fmi2_variables(variables, states):
    lines = []
    for first, each in _referenced(variables):
        if each.causality == "structuralParameter":
            continue
        for k, name in enumerate(element_names(each.name, each.shape)):
            start = "" if each.start is None else f'start="{(each.start.split() or [""])[k]}"'
            state = f'derivative="{first - states + 1}"' if name.startswith("der(") else ""
            lines.append(
                f'<ScalarVariable name="{name}" valueReference="{first + k}" {each.attributes()}>'
                f"<{each.type.replace('Float32', 'Real')} {start} {state} {each.extra}/>"
                "</ScalarVariable>"
            )
    return "".join(lines)


def _fmi2_body():
    return f"""<TypeDefinitions><SimpleType name="Mode"><Enumeration>{_ITEMS}</Enumeration>
        </SimpleType></TypeDefinitions>
        <ModelVariables>{_fmi2_variables(VARIABLES, states=3)}</ModelVariables>
        <ModelStructure><Outputs><Unknown index="1" dependencies="1"/>
        <Unknown index="2" dependencies="2"/><Unknown index="8" dependencies="1 7"/></Outputs>
        <Derivatives>
        <Unknown index="4"/><Unknown index="5"/><Unknown index="6"/></Derivatives>
        </ModelStructure>"""


def _fmi3_body():
    lines = []
    for reference, each in _referenced():
        tag = {"Real": "Float64", "Integer": "Int32"}.get(each.type, each.type)
        start = "" if each.start is None else f'start="{each.start}"'
        inner = "".join(f'<Dimension start="{size}"/>' for size in each.shape)
        if tag == "String":
            start, inner = "", '<Start value=""/>'
        lines.append(
            f'<{tag} name="{each.name}" valueReference="{reference}" {each.attributes()} '
            f"{start} {each.extra}>{inner}</{tag}>"
        )
    states = "".join(f'<ContinuousStateDerivative valueReference="{k}"/>' for k in (3, 4, 5))
    return f"""<TypeDefinitions><EnumerationType name="Mode">{_ITEMS}</EnumerationType>
        </TypeDefinitions><ModelVariables>{"".join(lines)}</ModelVariables>
        <ModelStructure><Output valueReference="7"/>{states}</ModelStructure>"""


def model_description(version=2, kinds=KINDS, tool="bench", flags=""):
    needs = 'needsCompletedIntegratorStep="true"' if version == 3 else ""
    tags = {
        "model-exchange": f'<ModelExchange modelIdentifier="bench" {flags} {needs}>'
        "</ModelExchange>",
        "co-simulation": f'<CoSimulation modelIdentifier="bench" {flags} '
        'canHandleVariableCommunicationStepSize="true"></CoSimulation>',
    }
    identity = 'guid="bench" numberOfEventIndicators="2"'
    identity = identity if version == 2 else 'instantiationToken="bench"'
    return (
        f'<fmiModelDescription fmiVersion="{version}.0" modelName="Bench" {identity} '
        f'generationTool="{tool}">{"".join(tags[kind] for kind in kinds)}'
        f"{_fmi2_body() if version == 2 else _fmi3_body()}</fmiModelDescription>"
    )


@cache
def binary(version=2, flags=(), inputs=()):
    target = cache_folder("bench") / f"{uuid.uuid4().hex}.library"
    with replacing(target) as scratch:
        options = ["-O1", f"-I{fmpy_folder() / 'c-code'}", *flags]
        compile_library([SOURCES / f"fmi{version}.c", *inputs], scratch, options)
        return scratch.read_bytes()


def library_name(version=2):
    return library_names("bench", str(version))[-1]


def write_fmu(path, version=2, xml=None, files=None):
    """Write a bench FMU. `files` adds members, and None as a content leaves one out."""
    members = {"modelDescription.xml": xml or model_description(version), **(files or {})}
    if library_name(version) not in members:
        members[library_name(version)] = binary(version)
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in members.items():
            if content is not None:
                archive.writestr(name, content)
    return path


def write_bridge(path):
    """The diode bridge of bridge.h, for Model Exchange."""
    variables = [
        *(Declared(name, "output", start) for name, start in (("i", "0"), ("v_dc", "283"))),
        *(Declared(name, "local") for name in ("der(i)", "der(v_dc)")),
        Declared("i_c", "input", "0"),
        Declared("i_g", "output"),
        Declared("noise", "parameter", "1e-11"),
        Declared("two_valued", "parameter", "1"),
    ]
    xml = f"""<fmiModelDescription fmiVersion="2.0" modelName="Bridge" guid="bench"
        numberOfEventIndicators="4"><ModelExchange modelIdentifier="bench"/>
        <ModelVariables>{_fmi2_variables(variables, states=2)}</ModelVariables><ModelStructure>
        <Derivatives><Unknown index="3"/><Unknown index="4"/></Derivatives></ModelStructure>
        </fmiModelDescription>"""
    return write_fmu(path, xml=xml, files={library_name(): binary(2, ('-DMODEL="bridge.h"',))})


def exact_rows(i_c, step, R1=100.0):
    """i_l, v_c and i_g from rest under held inputs, by the matrix exponential."""
    system = np.zeros((9, 9))  # i_l, v_c, i_c, then the sine and cosine of three sources
    system[0] = np.array([-(R1 + 10), -1, R1, 400, 0, 2 * R1, 0, 3 * R1, 0]) / 0.1
    system[1, 0] = 1 / 0.01
    state = np.zeros(9)
    phases = (0, np.arctan(4 / 3), np.arctan(3 / 4) + np.pi / 2)
    for k, order, phase in zip((3, 5, 7), (1, 3, 5), phases, strict=True):
        system[k, k + 1], system[k + 1, k] = 100 * np.pi * order, -100 * np.pi * order
        state[k : k + 2] = np.sin(phase), np.cos(phase)
    transition, rows = expm(system * step), []
    for value in [*np.ravel(i_c), np.ravel(i_c)[-1]]:
        state[2] = value
        rows.append([state[0], state[1], state[0] - 2 * state[5] - 3 * state[7] - value])
        state = transition @ state
    return np.array(rows)


def thd_percent(period):
    lines = np.abs(np.fft.rfft(period))
    return 100 * np.linalg.norm(lines[2:41]) / lines[1]
