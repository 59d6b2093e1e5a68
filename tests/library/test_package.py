"""What any Modelica tool expects of the package's files, and what a reader does."""

import re
from pathlib import Path

import pytest
from library.circuits import GRIDS, PACKAGE, Run, circuit

FILES = {
    file.relative_to(PACKAGE): file.read_text(encoding="ascii") for file in PACKAGE.rglob("*.mo")
}
MANUAL = (PACKAGE.parents[1] / "docs" / "library.md").read_text(encoding="utf-8")


def test_each_file_holds_the_class_that_its_path_names():
    for path, text in FILES.items():
        *within, name = ("Cosim", *path.with_suffix("").parts)
        if name == "package":
            *within, name = within
        opening = rf"within ?{'[.]'.join(within)};\n(partial )?\w+ {name} (= \w+ \w+ )?\"\w"
        assert re.match(opening, text), path


def test_each_folder_lists_all_its_classes():
    for head in PACKAGE.rglob("package.mo"):
        listed = head.with_suffix(".order").read_text(encoding="ascii").split()
        present = {entry.stem for entry in head.parent.iterdir()} - {"package"}
        assert sorted(listed) == sorted(present), head


def test_parameters_are_described_and_connections_are_drawn():
    for path, text in FILES.items():
        for declaration in re.findall(r"^ +(?:final )?parameter [^;]*", text, re.MULTILINE):
            assert '"' in declaration, f"{path}: {declaration}"
        for connection in re.findall(r"connect\([^;]*", text):
            assert "Line(points=" in connection, f"{path}: {connection}"


def test_the_manual_lists_every_grid_with_its_diagram():
    assert [name for name in GRIDS if f"[`{name}`](circuits/{name}.png)" not in MANUAL] == []


def declared(path):
    """The public connectors and the settable parameters of a class, with the inherited ones."""
    text = re.split(r"^(?:protected|equation)", FILES[path], flags=re.MULTILINE)[0]
    pins = set(re.findall(r"^  [\w.]*(?:Pin|Input|Output) (\w+)", text, re.MULTILINE))
    parameters = set(re.findall(r"^  (?:parameter|input) [\w.]+ (\w+)", text, re.MULTILINE))
    for base in re.findall(r"^  extends (?:Interfaces[.])?(\w+)", text, re.MULTILINE):
        inherited = declared(Path("Interfaces", f"{base}.mo"))
        pins, parameters = pins | inherited[0], parameters | inherited[1]
    return pins, parameters


def test_the_manual_names_each_parts_pins_and_parameters():
    """A row may say `those of X` for the names in the row of the class X."""
    listed, package = {}, None
    for row in MANUAL.partition("\n## Parts")[2].splitlines():
        if heading := re.match(r"\| \*\*(\w+)", row):
            package = heading[1]
        elif row.startswith("| `"):
            classes, *cells = row.split("|")[1:4]
            names = []
            for column, cell in enumerate(cells):
                own, _, other = cell.partition("those of ")
                names.append(set(re.findall(r"(\w+)(?:\[\w*\])?", " ".join(own.split("`")[1::2]))))
                names[-1] |= listed[package, other.strip("` ")][column] if other else set()
            listed |= {(package, name): tuple(names) for name in classes.split("`")[1::2]}
    assert listed == {
        (path.parent.name, path.stem): declared(path)
        for path in FILES
        if path.parent.name in {"Components", "Sources", "Filters", "Controls", "Sensors"}
        and path.stem[0].isupper()
    }


def test_pins_connect_to_pins_declared_as_the_standard_library_does():
    fmu = circuit(
        """connector Pin
          Real v(final quantity="ElectricPotential", final unit="V");
          flow Real i(final quantity="ElectricCurrent", final unit="A");
        end Pin;
        model Battery Pin p; equation p.v = 12; end Battery;
        Battery battery;
        Cosim.Components.Inductor g(L=2, i(fixed=true));
        Cosim.Components.Ground ground;
        equation connect(battery.p, g.p); connect(g.n, ground.p);"""
    )
    assert Run(fmu, stop=1.0, step=0.5)["g.i"] == pytest.approx([0, 3, 6], abs=1e-6)
