"""What any Modelica tool expects of the package's files, and what a reader does."""

import re

import pytest
from library.circuits import GRIDS, PACKAGE, Run

FILES = {
    file.relative_to(PACKAGE): file.read_text(encoding="ascii") for file in PACKAGE.rglob("*.mo")
}


def test_each_file_holds_the_class_that_its_path_names():
    for path, text in FILES.items():
        *within, name = ("Cosim", *path.with_suffix("").parts)
        if name == "package":
            *within, name = within
        opening = rf"within ?{'[.]'.join(within)};\n(partial )?\w+ {name} (= \w+ Real )?\"\w"
        assert re.match(opening, text), path


def test_each_folder_lists_all_its_classes():
    for head in PACKAGE.rglob("package.mo"):
        listed = head.with_suffix(".order").read_text(encoding="ascii").split()
        present = {entry.stem for entry in head.parent.iterdir() if entry.name[0].isupper()}
        assert sorted(listed) == sorted(present), head


def test_parameters_are_described_and_connections_are_drawn():
    for path, text in FILES.items():
        for declaration in re.findall(r"^ +(?:final )?parameter [^;]*", text, re.MULTILINE):
            assert '"' in declaration, f"{path}: {declaration}"
        for connection in re.findall(r"connect\([^;]*", text):
            assert "Line(points=" in connection, f"{path}: {connection}"


def test_the_manual_lists_every_grid():
    manual = (PACKAGE.parents[1] / "docs" / "library.md").read_text(encoding="utf-8")
    assert [name for name in GRIDS if f"| `{name}` |" not in manual] == []


def test_pins_connect_to_pins_declared_as_the_standard_library_does():
    run = Run(
        """connector Pin
          Real v(final quantity="ElectricPotential", final unit="V");
          flow Real i(final quantity="ElectricCurrent", final unit="A");
        end Pin;
        model Battery Pin p; equation p.v = 12; end Battery;
        Battery battery;
        Cosim.Components.Inductor g(L=2, i(fixed=true));
        Cosim.Components.Ground ground;
        equation connect(battery.p, g.p); connect(g.n, ground.p);""",
        stop=1.0,
        step=0.5,
    )
    assert run["i"] == pytest.approx([0, 3, 6], abs=1e-6)
