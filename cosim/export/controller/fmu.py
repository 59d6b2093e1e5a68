"""Pack the relay, its description and a controller's resources as an FMI 2.0 FMU."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree as Xml

from cosim.export.archive import write_archive, xml_bytes
from cosim.export.linking import fmu_binaries

IDENTIFIER = "cosim_controller"


@dataclass(frozen=True)
class Ports:
    """What a master sees of the controller."""

    name: str
    inputs: Mapping[str, str]  # each name's unit
    outputs: Mapping[str, str]
    control_step: float
    step: float  # the communication step to propose
    stop: float


def write_controller(
    target: Path, ports: Ports, resources: Mapping[str, bytes], platforms: Sequence[str]
) -> None:
    """`resources` must hold start.py, which serves the requests that relay.c describes."""
    digest = hashlib.sha256(repr(ports).encode())
    for content in resources.values():
        digest.update(content)
    guid = digest.hexdigest()[:32]
    sources = {path.name: path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.c"))}
    sources["sizes.h"] = (
        f'#define MODEL_GUID "{guid}"\n'
        f"enum {{ INPUTS = {len(ports.inputs)}, OUTPUTS = {len(ports.outputs)} }};\n"
    ).encode()
    members = {
        "modelDescription.xml": _description(ports, guid),
        **fmu_binaries(IDENTIFIER, sources, ["relay.c"], platforms),
        **{f"sources/{name}": content for name, content in sources.items()},
        **{f"resources/{name}": content for name, content in resources.items()},
    }
    write_archive(target, members)


def _description(ports: Ports, guid: str) -> bytes:
    root = Xml.Element(
        "fmiModelDescription",
        fmiVersion="2.0",
        modelName=ports.name,
        guid=guid,
        description=f"Its communication step must divide {ports.control_step:.9g} s. "
        "It needs a Python with cosim.",
        generationTool="cosim (controller)",
    )
    kind = Xml.SubElement(
        root,
        "CoSimulation",
        modelIdentifier=IDENTIFIER,
        needsExecutionTool="true",
        canNotUseMemoryManagementFunctions="true",
    )
    Xml.SubElement(Xml.SubElement(kind, "SourceFiles"), "File", name="relay.c")
    units = {**ports.inputs, **ports.outputs}
    if named := sorted(set(units.values()) - {""}):
        definitions = Xml.SubElement(root, "UnitDefinitions")
        definitions.extend(Xml.Element("Unit", name=unit) for unit in named)
    categories = Xml.SubElement(root, "LogCategories")
    categories.extend(Xml.Element("Category", name=f"logStatus{x}") for x in ("Warning", "Error"))
    times = {"startTime": "0", "stopTime": repr(ports.stop), "stepSize": repr(ports.step)}
    Xml.SubElement(root, "DefaultExperiment", times)

    variables = Xml.SubElement(root, "ModelVariables")
    outputs = Xml.SubElement(Xml.SubElement(root, "ModelStructure"), "Outputs")
    for reference, (name, unit) in enumerate(units.items()):
        variable = Xml.SubElement(
            variables, "ScalarVariable", name=name, valueReference=str(reference), causality="input"
        )
        Xml.SubElement(variable, "Real", {"start": "0"} | ({"unit": unit} if unit else {}))
        if name in ports.outputs:
            variable.attrib.update(causality="output", initial="exact")
            Xml.SubElement(outputs, "Unknown", index=str(reference + 1), dependencies="")
    return xml_bytes(root)
