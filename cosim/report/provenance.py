"""What it takes to repeat a run: its scenario as TOML, its FMU, and the versions."""

import json
import re
from typing import Any

import tomli_w

from cosim.report.page import Code, Section, Table
from cosim.results.summary import Summary


def provenance_sections(summary: Summary) -> list[Section]:
    plant = summary.plant
    rows = [
        ["FMU", plant.name],
        ["Exported by", plant.tool or "not stated"],
        ["Run as", f"FMI {plant.fmi_version}, {plant.interface}"],
        ["Digest", plant.digest],
        *([name, version] for name, version in summary.versions.items()),
    ]
    advice = "To repeat the run, save this as a .toml file and give it to “cosim run”."
    return [
        Section("Scenario", [advice, Code(scenario_toml(summary.scenario))]),
        Section("Versions", [Table((), rows)]),
    ]


def scenario_toml(tables: dict[str, Any]) -> str:
    text = tomli_w.dumps(_tidied(json.loads(json.dumps(tables, default=str))))
    # Strings have their line breaks escaped, so these are the ones that spread an array out.
    text = re.sub(r"(?<=\[)\n +|,\n *(?=\])", "", text).replace(",\n", ", ")
    text = re.sub(r"[^\n -~]", _escaped, re.sub(r'("(?:[^"\\\n]|\\.)*")|(, ) +', r"\1\2", text))
    return text.rstrip("\n")


def _escaped(match: re.Match[str]) -> str:
    """The page would show a character that cannot be printed as another one."""
    return match[0] if match[0].isprintable() else f"\\U{ord(match[0]):08x}"


def _tidied(value: Any, verbatim: bool = False) -> Any:
    """Without None, which TOML lacks, and without our own keys that are left empty."""
    if isinstance(value, list):
        return ["None" if element is None else _tidied(element, True) for element in value]
    if not isinstance(value, dict):
        return value
    entries = {
        key: _tidied(entry, verbatim or key in ("options", "parameters", "units"))
        for key, entry in value.items()
        if entry is not None
    }
    return {key: entry for key, entry in entries.items() if verbatim or entry not in ("", [], {})}
