"""Try the built-in exporter on the Modelica Association's compliance suite.

    python benchmarks/compliance.py FOLDER [--front-end] [--only NAME ...]

FOLDER is `ModelicaCompliance` of github.com/modelica/Modelica-Compliance. A case that should pass
must build and run to its end, with its assertions holding. One that should fail must be refused, or
stop. Cases with external functions are left out. `--front-end` stops at the flat model.
"""

import argparse
import re
import tempfile
import traceback
from collections import Counter
from dataclasses import replace
from pathlib import Path

from cosim.errors import CosimError
from cosim.language.flattening import flatten
from cosim.language.source.gathering import Sources, gather

PACKAGES = (
    *("Operators", "Equations", "Algorithms", "Connections", "Modification", "Inheritance"),
    *("Redeclare", "Arrays", "Functions", "Scoping", "Components"),
)


def outcome(sources: Sources, name: str, front_end_only: bool) -> tuple[str, str]:
    """One of "runs", "refused", "stops" and "crashes", with the message."""
    try:
        model = flatten(sources, name)
        if front_end_only:
            return "runs", ""
        from cosim.export.builtin import export

        with tempfile.TemporaryDirectory() as folder:
            export(model, "compliance", fmu := Path(folder, "Case.fmu"))
            return run(fmu, model.experiment.get("StopTime", 1.0))
    except CosimError as error:
        return "refused", str(error).splitlines()[0]
    except Exception:
        return "crashes", traceback.format_exc(-2)


def run(fmu: Path, stop: float) -> tuple[str, str]:
    import fmpy

    log: list[str] = []
    try:
        fmpy.simulate_fmu(
            str(fmu),
            stop_time=stop,
            output_interval=stop / 20,
            validate=False,
            logger=lambda *call: log.append(call[-1].decode()),
        )
    except fmpy.fmi1.FMICallException:
        return "stops", " ".join(log)
    return "runs", ""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--front-end", action="store_true")
    parser.add_argument("--only", nargs="+", default=[""], help="parts of the cases' names")
    options = parser.parse_args()
    sources = gather(options.folder, [])
    counts: Counter[tuple[str, str]] = Counter()
    for file in (f for package in PACKAGES for f in sorted((sources.root / package).rglob("*.mo"))):
        name = ".".join(file.relative_to(sources.root.parent).with_suffix("").parts)
        found = re.search(r"shouldPass\s*=\s*(true|false)", file.read_text(encoding="utf-8"))
        if not found or ".External" in name or not any(part in name for part in options.only):
            continue
        expected = "should pass" if found[1] == "true" else "should fail"
        result, message = outcome(replace(sources, path=file), name, options.front_end)
        counts[expected, result] += 1
        if result == "crashes" or (result == "runs") != (expected == "should pass"):
            print(f"{name.partition('.')[2]} {expected}, but {result}. {message}", flush=True)
    for (expected, result), count in sorted(counts.items()):
        print(f"{expected}, {result}: {count}")


if __name__ == "__main__":
    main()
