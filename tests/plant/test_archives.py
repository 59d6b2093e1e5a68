"""FMU files that are damaged, hostile, for another platform, or only source code."""

import stat
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest
from bench_fmus import SOURCES, binary, exact_rows, library_name, model_description, write_fmu

from cosim.errors import BuildError, CosimError, InputError
from cosim.native import compile_library
from cosim.plant import PlantSetup, archive, describe, open_plant

SETUP = PlantSetup(("i_c",), ("i_l", "v_c", "i_g"), 1e-4)
linux = pytest.mark.skipif(sys.platform != "linux", reason="links as Linux does")


def assert_runs(fmu):
    with open_plant(fmu, SETUP) as plant:
        rows = plant.advance(np.ones((10, 1)))
    np.testing.assert_allclose(rows, exact_rows(np.ones(10), 1e-4), atol=1e-6)


def add_link(fmu, name, target):
    link = zipfile.ZipInfo(name)
    link.external_attr = (stat.S_IFLNK | 0o777) << 16
    with zipfile.ZipFile(fmu, "a") as opened:
        opened.writestr(link, target)


@pytest.mark.parametrize("keep", [0, 100, -30])
def test_a_cut_archive(benches, tmp_path, keep):
    (tmp_path / "cut.fmu").write_bytes(benches[2].read_bytes()[:keep])
    with pytest.raises(InputError, match=r"cut\.fmu is not an intact FMU"):
        describe(tmp_path / "cut.fmu")


def test_damage_anywhere_is_refused_or_harmless(benches, tmp_path):
    whole, random = benches[2].read_bytes(), np.random.default_rng(1)
    places = [*random.integers(0, len(whole), 20), *range(len(whole) - 170, len(whole))]
    refused = 0
    for place in places:
        data = bytearray(whole)
        data[place] ^= 0x55
        (fmu := tmp_path / f"{place}.fmu").write_bytes(data)
        try:
            assert_runs(fmu)
        except CosimError:
            refused += 1
    assert 20 <= refused < len(places)


def test_a_missing_file_and_a_folder(tmp_path):
    for path in (tmp_path / "absent.fmu", tmp_path):
        with pytest.raises(InputError, match="cannot be read"):
            describe(path)


@pytest.mark.parametrize("name", ["../out", "a/../../out", "/out", "..\\out", "C:/out", "a/C:out"])
def test_a_member_outside_the_folder(tmp_path, name):
    with pytest.raises(InputError, match="outside"):
        describe(write_fmu(tmp_path / "slip.fmu", files={name: "x"}))


def test_a_link_outside_the_folder(tmp_path):
    add_link(fmu := write_fmu(tmp_path / "link.fmu"), "resources/link", "../../out")
    with pytest.raises(InputError, match="outside"):
        describe(fmu)


def test_links_and_backslashes_inside_the_folder(tmp_path):
    files = {library_name(): None, "resources\\real": binary()}
    add_link(
        fmu := write_fmu(tmp_path / "a.fmu", files=files), library_name(), "../../resources/real"
    )
    assert_runs(fmu)


@pytest.mark.parametrize("limit", ["MAX_BYTES", "MAX_XML_BYTES", "MAX_FILES"])
def test_limits_of_size(tmp_path, monkeypatch, limit):
    monkeypatch.setattr(archive, limit, 1)
    with pytest.raises(InputError, match="is refused"):
        describe(write_fmu(tmp_path / "big.fmu"))


@pytest.mark.parametrize(
    ("xml", "words"),
    [
        ("<fmiModelDescription", "line 1"),
        ("<html/>", "no fmiVersion"),
        (model_description().replace('"2.0"', '"1.0"'), "FMI 1.0 is not supported"),
        (model_description(kinds=[]), "neither Co-Simulation nor Model Exchange"),
        (model_description().replace('Identifier="', 'Identifier="../'), "modelIdentifier"),
        ('<!DOCTYPE a [<!ENTITY b "c">]>' + model_description(), "entities"),
        (model_description(3).replace('sion start="3"', 'sion start="99999"'), "1,000,000"),
    ],
    ids=range(7),
)
def test_an_unusable_description(tmp_path, xml, words):
    with pytest.raises(InputError, match=words):
        describe(write_fmu(tmp_path / "bad.fmu", xml=xml))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "iso-8859-1", "windows-1252"])
def test_descriptions_in_other_encodings(tmp_path, encoding):
    header = f'<?xml version="1.0" encoding="{encoding.removesuffix("-sig")}"?>\r\n'
    xml = (header + model_description(tool="Prüfer")).encode(encoding)
    assert describe(write_fmu(tmp_path / "a.fmu", xml=xml)).tool == "Prüfer"


def test_a_zipped_folder(tmp_path):
    files = {"modelDescription.xml": None, "bench/modelDescription.xml": model_description()}
    with pytest.raises(InputError, match="Zip the folder's contents"):
        describe(write_fmu(tmp_path / "nested.fmu", files=files))


def test_a_file_replaced_under_an_open_plant(tmp_path):
    fmu = write_fmu(tmp_path / "a.fmu")
    with open_plant(fmu, SETUP) as plant:
        write_fmu(fmu, 3)
        assert describe(fmu).fmi_version == "3.0"
        assert_runs(fmu)
        assert plant.advance(np.ones((3, 1))).shape == (4, 3)


def test_a_cache_that_lost_files_is_mended(tmp_path):
    fmu = write_fmu(tmp_path / "a.fmu", files={"resources/unique": str(tmp_path)})
    (describe(fmu).archive.unpack() / library_name()).unlink()
    assert_runs(fmu)


def test_no_binary_for_this_platform(tmp_path):
    files = {library_name(): None, "binaries/riscv64-linux/bench.so": "x"}
    with pytest.raises(InputError, match=r"no binary.* riscv64-linux"):
        describe(write_fmu(tmp_path / "foreign.fmu", files=files)).check(SETUP)


def test_a_library_that_does_not_load_leaves_the_working_folder_alone(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_fmu(tmp_path / "junk.fmu", files={library_name(): "junk"})
    with pytest.raises(InputError, match=r"junk\.fmu cannot be loaded"):
        open_plant(Path("junk.fmu"), SETUP)
    assert Path.cwd() == tmp_path


@linux
def test_a_shared_library_that_is_missing_or_shipped(tmp_path):
    (tmp_path / "companion.c").write_text("int companion(void) { return 1; }")
    companion = tmp_path / "libcompanion.so.3"
    compile_library([tmp_path / "companion.c"], companion, [f"-Wl,-soname,{companion.name}"])
    files = {library_name(): binary(2, ("-DNEEDS_COMPANION",), (companion,))}
    with pytest.raises(InputError, match=r"needs the shared library libcompanion\.so\.3"):
        open_plant(write_fmu(tmp_path / "without.fmu", files=files), SETUP)
    files[library_name().replace("bench.so", companion.name)] = companion.read_bytes()
    assert_runs(write_fmu(tmp_path / "with.fmu", files=files))


def sources(version):
    names = ("machine.h", "calls.h", "model.h", f"fmi{version}.c")
    return {f"sources/{name}": (SOURCES / name).read_text() for name in names}


def test_fmi2_sources_with_prefixed_functions_replace_a_binary_that_does_not_load(tmp_path):
    listed = '<SourceFiles><File name="all.c"/></SourceFiles></ModelExchange>'
    xml = model_description().replace("</ModelExchange>", listed)
    files = {**sources(2), library_name(): "built for another processor"}
    files["sources/all.c"] = '#define FMI2_FUNCTION_PREFIX bench_\n#include "fmi2.c"\n'
    assert_runs(write_fmu(tmp_path / "source.fmu", xml=xml, files=files))


def test_fmi3_sources_follow_their_build_description(tmp_path):
    files = {**sources(3), library_name(3): None}
    files["sources/inc/model.h"] = "#if ANSWER == 42\n" + files.pop("sources/model.h") + "#endif\n"
    files["sources/buildDescription.xml"] = """<fmiBuildDescription fmiVersion="3.0">
        <BuildConfiguration modelIdentifier="bench"><SourceFileSet><SourceFile name="fmi3.c"/>
        <PreprocessorDefinition name="ANSWER" value="42"/><IncludeDirectory name="inc"/>
        </SourceFileSet></BuildConfiguration></fmiBuildDescription>"""
    assert_runs(write_fmu(tmp_path / "source.fmu", 3, files=files))


def test_sources_that_do_not_compile(tmp_path):
    files = {library_name(): None, "sources/broken.c": "int broken = ;"}
    with pytest.raises(BuildError, match=r"(?s)could not be compiled.*broken\.c"):
        open_plant(write_fmu(tmp_path / "broken.fmu", files=files), SETUP)
