"""Join a plant and its controller as an SSP 1.0 system."""

import io
import zipfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree as Xml

from cosim.export.archive import write_archive, xml_bytes
from cosim.export.controller.fmu import Ports

_NAMESPACES = {
    "xmlns:ssd": "http://ssp-standard.org/SSP1/SystemStructureDescription",
    "xmlns:ssc": "http://ssp-standard.org/SSP1/SystemStructureCommon",
    "xmlns:ssv": "http://ssp-standard.org/SSP1/SystemStructureParameterValues",
    "xmlns:osp": "http://opensimulationplatform.com/SSP/OSPAnnotations",
    "xmlns:oms": "https://raw.githubusercontent.com/OpenModelica/OMSimulator/master/schema/oms.xsd",
}
_TYPES = {bool: "Boolean", int: "Integer", float: "Real", str: "String"}


@dataclass(frozen=True)
class PlantPart:
    fmu: Path  # of FMI 2
    model_exchange: bool
    parameters: Mapping[str, bool | int | float | str]
    logged: Sequence[str]  # real signals to offer besides the controller's inputs


def write_system(target: Path, plant: PlantPart, controller: Path, ports: Ports) -> None:
    outputs = list(dict.fromkeys([*ports.inputs, *plant.logged]))
    members = {
        "SystemStructure.ssd": _structure(plant, outputs, ports),
        "resources/plant.fmu": _with_outputs(plant.fmu, outputs),
        "resources/controller.fmu": controller.read_bytes(),
    }
    write_archive(target, members)


def _structure(plant: PlantPart, outputs: Sequence[str], ports: Ports) -> bytes:
    root = Xml.Element("ssd:SystemStructureDescription", _NAMESPACES, version="1.0", name="cosim")
    root.set("generationTool", "cosim")
    system = Xml.SubElement(root, "ssd:System", name="loop", description=ports.name)
    elements = Xml.SubElement(system, "ssd:Elements")
    connectors = {
        **dict.fromkeys(ports.outputs, ("input", "Real")),
        **dict.fromkeys(outputs, ("output", "Real")),
        **{name: ("parameter", _TYPES[type(value)]) for name, value in plant.parameters.items()},
    }
    component = _component(elements, "plant", connectors)
    component.set("implementation", "ModelExchange" if plant.model_exchange else "CoSimulation")
    if plant.parameters:
        _bind(component, plant.parameters)
    connectors = dict.fromkeys(ports.inputs, ("input", "Real"))
    connectors |= dict.fromkeys(ports.outputs, ("output", "Real"))
    _component(elements, "controller", connectors)

    connections = Xml.SubElement(system, "ssd:Connections")
    for start, end, names in (
        ("plant", "controller", ports.inputs),
        ("controller", "plant", ports.outputs),
    ):
        for name in names:
            ends = {"startConnector": name, "endConnector": name}
            Xml.SubElement(connections, "ssd:Connection", ends, startElement=start, endElement=end)

    # SSP has no place for the step, so each master reads it from an annotation of its own.
    step = repr(ports.step)
    oms = _annotation(system, "org.openmodelica", "oms:Annotations", "oms:SimulationInformation")
    tolerances = {"absoluteTolerance": "1e-4", "relativeTolerance": "1e-4"}
    Xml.SubElement(oms, "oms:FixedStepMaster", tolerances, description="oms-ma", stepSize=step)
    times = Xml.SubElement(root, "ssd:DefaultExperiment", startTime="0", stopTime=repr(ports.stop))
    osp = _annotation(times, "com.opensimulationplatform", "osp:Algorithm")
    Xml.SubElement(osp, "osp:FixedStepAlgorithm", baseStepSize=step)
    return xml_bytes(root)


def _nested(parent: Xml.Element, *tags: str) -> Xml.Element:
    for tag in tags:
        parent = Xml.SubElement(parent, tag)
    return parent


def _annotation(parent: Xml.Element, tool: str, *tags: str) -> Xml.Element:
    annotations = _nested(parent, "ssd:Annotations")
    return _nested(Xml.SubElement(annotations, "ssc:Annotation", type=tool), *tags)


def _component(
    elements: Xml.Element, name: str, connectors: Mapping[str, tuple[str, str]]
) -> Xml.Element:
    source = {"type": "application/x-fmu-sharedlibrary", "source": f"resources/{name}.fmu"}
    component = Xml.SubElement(elements, "ssd:Component", source, name=name)
    listed = Xml.SubElement(component, "ssd:Connectors")
    for variable, (kind, type_name) in connectors.items():
        connector = Xml.SubElement(listed, "ssd:Connector", name=variable, kind=kind)
        Xml.SubElement(connector, f"ssc:{type_name}")
    return component


def _bind(component: Xml.Element, values: Mapping[str, bool | int | float | str]) -> None:
    bound = _nested(
        component, "ssd:ParameterBindings", "ssd:ParameterBinding", "ssd:ParameterValues"
    )
    named = Xml.SubElement(bound, "ssv:ParameterSet", version="1.0", name="scenario")
    parameters = Xml.SubElement(named, "ssv:Parameters")
    for name, value in values.items():
        text = str(value).lower() if isinstance(value, bool) else str(value)
        parameter = Xml.SubElement(parameters, "ssv:Parameter", name=name)
        Xml.SubElement(parameter, f"ssv:{_TYPES[type(value)]}", value=text)


def _with_outputs(fmu: Path, names: Sequence[str]) -> bytes:
    """The FMU, with any local variable among `names` declared as an output, as SSP needs it."""
    with zipfile.ZipFile(fmu) as archive:
        members = {name: archive.read(name) for name in archive.namelist() if name[-1] != "/"}
    root = Xml.fromstring(members["modelDescription.xml"])
    promoted = {
        index: variable
        for index, variable in enumerate(root.iter("ScalarVariable"), 1)
        if variable.get("name") in names and variable.get("causality", "local") == "local"
    }
    if not promoted:
        return fmu.read_bytes()
    for variable in promoted.values():
        variable.set("causality", "output")
    calculated = [index for index, each in promoted.items() if each.get("initial") != "exact"]
    structure = next(root.iter("ModelStructure"))
    _list_unknowns(structure, "Outputs", list(promoted))
    _list_unknowns(structure, "InitialUnknowns", calculated)
    packed = io.BytesIO()
    write_archive(packed, members | {"modelDescription.xml": xml_bytes(root)})
    return packed.getvalue()


def _list_unknowns(structure: Xml.Element, tag: str, indices: Sequence[int]) -> None:
    if not indices:
        return
    listed = structure.find(tag)
    if listed is None:
        listed = Xml.Element(tag)
        structure.insert(0 if tag == "Outputs" else len(structure), listed)
    unknowns = {index: Xml.Element("Unknown", index=str(index)) for index in indices}
    unknowns |= {int(unknown.attrib["index"]): unknown for unknown in listed}
    listed[:] = [unknowns[index] for index in sorted(unknowns)]
