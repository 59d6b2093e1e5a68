"""Libraries are found where OpenModelica installs them, in the version that a model asks for."""

import pytest
from export.exporting import simulate
from language.solving import flat, solve

from cosim.errors import BuildError
from cosim.export import build


def install(folder, version, number, suffix=""):
    """A standard library in miniature, which tells its version by its constants."""
    (folder / f"Modelica{suffix}").mkdir(parents=True)
    (folder / f"Modelica{suffix}" / "package.mo").write_text(
        f"""package Modelica constant Real c = {number}, d = ModelicaServices.c;
        annotation(uses(ModelicaServices(version="{version}")),
          conversion(from(version="2.2", script="old.mos")), version="{version}"); end Modelica;"""
    )
    (folder / f"ModelicaServices{suffix}.mo").write_text(
        f"""package ModelicaServices
        constant Real c = min({number}, OpenModelica.Internal.Architecture.integerMax());
        annotation(version="{version}"); end ModelicaServices;"""
    )
    return folder


@pytest.fixture(autouse=True)
def installed(tmp_path, monkeypatch):
    for name in ("MODELICAPATH", "OPENMODELICALIBRARY", "OPENMODELICAHOME"):
        monkeypatch.delenv(name, raising=False)
    for name in ("HOME", "USERPROFILE", "APPDATA"):
        monkeypatch.setenv(name, str(tmp_path))
    for version, number in (("3.2.3", 323), ("4.0.0", 400), ("4.1.0", 410)):
        install(tmp_path / ".openmodelica" / "libraries", version, number, f" {version}+maint.om")


def chosen(version, libraries=(), more=""):
    uses = f'annotation(uses(Modelica(version="{version}")));' if version else ""
    model = flat(f"Real c = Modelica.c, d = Modelica.d; {more} {uses}", libraries)
    value = solve(model)
    assert value("c") == value("d")
    return value("c"), model.warnings


@pytest.mark.parametrize(
    ("asked", "number"), [("", 410), ("4.0.0", 400), ("3.2.3", 323), ("3.2.1", 323), ("4.2.0", 410)]
)
def test_the_installed_version_that_is_asked_for(asked, number):
    assert chosen(asked) == (number, [])


def test_a_named_library_comes_first_within_its_major_version(tmp_path):
    new, old = install(tmp_path / "new", "4.1.0", 1), install(tmp_path / "old", "4.0.0", 2)
    assert chosen("4.0.0", [new]) == chosen("", [new, old]) == (1, [])
    assert chosen("4.0.0", [new, old]) == (2, [])
    assert chosen("3.2.3", [new]) == (323, [])


def test_a_library_may_ask_in_the_model_s_place(tmp_path):
    library = tmp_path / "Old.mo"
    library.write_text(
        'package Old constant Real c = 1; annotation(uses(Modelica(version="3.2.2"))); end Old;'
    )
    assert chosen("", [library], "Real e = Old.c;") == (323, [])
    assert "Old asks for Modelica 3.2.2" in chosen("4.0.0", [library], "Real e = Old.c;")[1][0]


def test_another_major_version_is_pointed_out():
    (warning,) = chosen("5.0.0")[1]
    assert "M asks for Modelica 5.0.0, but 4.1.0+maint.om is at hand" in warning
    with pytest.raises(BuildError, match=r"has no 'SIunits'.*\nM asks for Modelica 2\.2"):
        chosen("2.2", more="Modelica.SIunits.Time t;")


def test_a_changed_table_file_renews_the_fmu(tmp_path):
    """The same text in another folder reads another file."""
    text = """model T class Table extends ExternalObject;
        function constructor input String file; output Table table;
          external "C" table = ModelicaStandardTables_CombiTable1D_init2(
            file, "t", fill(0.0, 0, 2), 0, 2, {2}, 1, 1, 2, false); end constructor;
        function destructor input Table table; external "C"; end destructor; end Table;
        function at input Table table; input Real u; output Real y;
          external "C" y = ModelicaStandardTables_CombiTable1D_getValue(table, 1, u); end at;
        Table table = Table("modelica://T/table.txt"); output Real y = at(table, time); end T;"""
    found = []
    for folder, top in (("a", 2), ("b", 4), ("a", 6), ("a", 2)):
        (tmp_path / folder).mkdir(exist_ok=True)
        (tmp_path / folder / "T.mo").write_text(text)
        (tmp_path / folder / "table.txt").write_text(f"#1\ndouble t(2,2)\n0 0\n2 {top}\n")
        found.append(simulate(build(tmp_path / folder / "T.mo"), [1], "y"))
    assert found == [1, 2, 3, 1]
