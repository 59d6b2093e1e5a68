"""Write modelDescription.xml."""

import math
import re
from collections.abc import Sequence
from xml.etree import ElementTree as Xml

from cosim.export.equations.dae import Dae, Signal
from cosim.export.equations.variables import is_discrete
from cosim.language.flat import Declaration

_NOT_XML = re.compile(r"[\x00-\x1f\ufffe\uffff]")
_INTEGER_RANGE = 2**31 - 1


def describe(dae: Dae, identifier: str, guid: str, sources: Sequence[str]) -> bytes:
    root = Xml.Element(
        "fmiModelDescription",
        fmiVersion="2.0",
        modelName=_text(dae.name),
        guid=guid,
        description=_text(dae.description),
        generationTool="cosim",
        variableNamingConvention="structured",
    )
    kind = Xml.SubElement(
        root,
        "CoSimulation",
        modelIdentifier=identifier,
        canHandleVariableCommunicationStepSize="true",
        canNotUseMemoryManagementFunctions="true",
        canGetAndSetFMUstate="true",
        canSerializeFMUstate="true",
    )
    files = Xml.SubElement(kind, "SourceFiles")
    for name in sources:
        Xml.SubElement(files, "File", name=name)
    if units := sorted({_unit(signal) for signal in dae.signals} - {""}):
        definitions = Xml.SubElement(root, "UnitDefinitions")
        for unit in units:
            Xml.SubElement(definitions, "Unit", name=unit)
    _define_enumerations(root, dae.signals)
    categories = Xml.SubElement(root, "LogCategories")
    for name in ("logStatusWarning", "logStatusError"):
        Xml.SubElement(categories, "Category", name=name)
    variables = Xml.SubElement(root, "ModelVariables")
    variables.extend(map(_variable, dae.signals, range(len(dae.signals))))
    variables.extend(_string(*item, n) for n, item in enumerate(dae.strings, len(dae.signals)))
    structure = Xml.SubElement(root, "ModelStructure")
    for tag, causalities in (
        ("Outputs", {"output"}),
        ("InitialUnknowns", {"output", "calculatedParameter"}),
    ):
        indices = [n for n, signal in enumerate(dae.signals, 1) if signal.causality in causalities]
        if indices:
            Xml.SubElement(structure, tag).extend(
                Xml.Element("Unknown", index=str(n)) for n in indices
            )
    Xml.indent(root)
    return Xml.tostring(root, encoding="UTF-8", xml_declaration=True)


def _define_enumerations(root: Xml.Element, signals: Sequence[Signal]) -> None:
    used = {kind.name: kind for signal in signals if (kind := signal.declaration.enumeration)}
    if used:
        definitions = Xml.SubElement(root, "TypeDefinitions")
        for name, kind in used.items():
            simple = Xml.SubElement(definitions, "SimpleType", name=_text(name))
            Xml.SubElement(simple, "Enumeration").extend(
                Xml.Element("Item", name=_text(literal), value=str(number))
                for number, literal in enumerate(kind.literals, 1)
            )


def _string(name: str, value: str, item: Declaration, reference: int) -> Xml.Element:
    element = Xml.Element(
        "ScalarVariable", name=_text(name), valueReference=str(reference), variability="constant"
    )
    if item.description:
        element.set("description", _text(item.description))
    Xml.SubElement(element, "String", start=_text(value))
    return element


def _variable(signal: Signal, reference: int) -> Xml.Element:
    item = signal.declaration
    variability = "discrete" if is_discrete(item) else "continuous"
    element = Xml.Element(
        "ScalarVariable",
        name=_NOT_XML.sub(" ", signal.name),
        valueReference=str(reference),
        causality=signal.causality,
        variability="fixed" if item.variability in ("constant", "parameter") else variability,
    )
    if item.description:
        element.set("description", _text(item.description))
    if item.enumeration:
        typed = Xml.SubElement(element, "Enumeration", declaredType=_text(item.enumeration.name))
    else:
        typed = Xml.SubElement(element, item.type)
    if unit := _unit(signal):
        typed.set("unit", unit)
    if signal.start is not None:
        typed.set("start", _number(signal.start, item.type))
    for side, bound in signal.limits.items():
        if item.type == "Real" or (item.type == "Integer" and abs(bound) <= _INTEGER_RANGE):
            typed.set(side, _number(bound, item.type))
    return element


def _unit(signal: Signal) -> str:
    return _text(signal.declaration.unit) if signal.declaration.type == "Real" else ""


def _text(text: str) -> str:
    return _NOT_XML.sub(" ", text)


def _number(value: float, kind: str) -> str:
    if kind != "Real":
        return str(round(value)) if kind == "Integer" else str(bool(value)).lower()
    return repr(float(value)).replace("inf", "INF") if not math.isnan(value) else "NaN"
