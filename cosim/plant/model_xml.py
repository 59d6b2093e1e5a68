"""Parse a modelDescription.xml."""

import io
import math
import zipfile
from typing import Any
from xml.parsers import expat


def parse_model(xml: bytes) -> Any:
    """fmpy's ModelDescription. Raises exceptions of many kinds if the text is unusable."""
    from fmpy import read_model_description

    version = _fmi_version(xml)
    if not version.startswith(("2.", "3.")):
        raise ValueError(f"FMI {version} is not supported" if version else "it has no fmiVersion")
    # fmpy reads only from an archive or a folder, so it gets an archive of the checked text.
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        archive.writestr("modelDescription.xml", xml)
    # Many FMUs that run well break a rule of the schema, such as by an undefined unit.
    model = read_model_description(buffer, validate=False)
    offered = [kind for kind in (model.coSimulation, model.modelExchange) if kind is not None]
    if not offered:
        raise ValueError("it offers neither Co-Simulation nor Model Exchange")
    for kind in offered:
        if not kind.modelIdentifier or set(kind.modelIdentifier) & set("/\\:"):
            raise ValueError(f"{kind.modelIdentifier!r} is not a valid modelIdentifier")
    return model


def _fmi_version(xml: bytes) -> str:
    """The root element's fmiVersion. Entities are refused, as they can grow without bound."""
    versions = []

    def refuse_entity(*_: object) -> None:
        raise ValueError("it declares XML entities")

    def note_root(_: str, attributes: dict[str, str]) -> None:
        versions.append(attributes.get("fmiVersion", ""))
        parser.StartElementHandler = None

    parser = expat.ParserCreate()
    parser.EntityDeclHandler, parser.StartElementHandler = refuse_entity, note_root
    parser.Parse(xml, True)
    return versions[0]


def positive(value: str | float | None) -> float | None:
    """The number in an optional attribute, if it is positive and finite."""
    try:
        number = float(value or 0)
    except ValueError:
        return None
    return number if 0 < number < math.inf else None
