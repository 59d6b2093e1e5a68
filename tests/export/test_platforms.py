"""Binaries for other systems.

ziglang takes minutes to prepare a platform for its first use, so most of these tests run only with
COSIM_TEST_PLATFORMS=1.
"""

import os
import re
import shutil
import struct
import subprocess
import zipfile
from pathlib import Path

import fmpy
import numpy as np
import pytest
from export.exporting import simulate, variables
from fmpy.validation import validate_fmu
from numpy.testing import assert_allclose

from cosim import native
from cosim.errors import InputError
from cosim.export import build, platforms

GRID, IDENTIFIER = "Cosim.Grids.Rectifier", "Cosim_Grids_Rectifier"
HEADERS = Path(fmpy.__file__).with_name("c-code")
cross = pytest.mark.skipif(not os.environ.get("COSIM_TEST_PLATFORMS"), reason="slow at first")


def text_at(data, at):
    return data[at : data.index(b"\0", at)].decode()


def read_pe(data):
    """The processor and the exported names; likewise below."""
    (head,) = struct.unpack_from("<I", data, 0x3C)
    signature, machine, count, *_, length, flags = struct.unpack_from("<4sHHIIIHH", data, head)
    assert (signature, flags & 0x2000) == (b"PE\0\0", 0x2000)
    sections = [
        struct.unpack_from("<8x4I", data, head + 24 + length + 40 * k) for k in range(count)
    ]

    def place(address):
        return next(address - at + raw for size, at, _, raw in sections if 0 <= address - at < size)

    table = place(*struct.unpack_from("<I", data, head + 24 + 112))
    count, _, names = struct.unpack_from("<24x3I", data, table)
    addresses = struct.unpack_from(f"<{count}I", data, place(names))
    return machine, {text_at(data, place(address)) for address in addresses}


def read_elf(data):
    assert data[:5] == b"\x7fELF\2"
    kind, machine, start, count = struct.unpack_from("<16xHH20xQ12xH", data)
    assert kind == 3
    sections = [struct.unpack_from("<4xI16xQQI", data, start + 64 * k) for k in range(count)]
    _, at, size, link = next(section for section in sections if section[0] == 11)
    symbols = struct.iter_unpack("<I2xH16x", data[at : at + size])
    return machine, {text_at(data, sections[link][1] + name) for name, own in symbols if own}


def read_mach(data):
    magic, machine, _, kind, count = struct.unpack_from("<5I", data)
    assert (magic, kind) == (0xFEEDFACF, 6)
    at, commands = 32, {}
    for _ in range(count):
        command, size = struct.unpack_from("<II", data, at)
        commands[command], at = at, at + size
    assert machine != 0x100000C or 0x1D in commands  # Apple Silicon loads only signed code
    start, count, texts = struct.unpack_from("<8x3I", data, commands[2])
    symbols = struct.iter_unpack("<IB11x", data[start : start + 16 * count])
    return machine, {text_at(data, texts + name + 1) for name, kind in symbols if kind == 0x0F}


def halves(universal):
    magic, count = struct.unpack_from(">II", universal)
    assert magic == 0xCAFEBABE
    table = struct.iter_unpack(">5I", universal[8 : 8 + 20 * count])
    return {
        kind: universal[at : at + size] for kind, _, at, size, bits in table if not at % 2**bits
    }


@cross
def test_each_binary_is_of_its_platform_and_exports_fmi_alone():
    fmu = build(GRID, platforms=["all"])
    assert validate_fmu(str(fmu)) == []
    header = (HEADERS / "fmi2Functions.h").read_text(encoding="utf-8")
    declared = re.sub(r"(?s)Functions for FMI2 for Model Exchange.*?Co-Simulation", "", header)
    wanted = {*re.findall(r"#define (\w+) +fmi2FullName", declared), "cosimAdvance"}
    assert len(wanted) == 35
    with zipfile.ZipFile(fmu) as archive:
        found = {n.split("/")[1]: archive.read(n) for n in archive.namelist() if "binaries/" in n}
    macs = halves(found["darwin64"])
    assert macs[0x100000C] == found["aarch64-darwin"]
    for (machine, names), expected in [
        (read_pe(found["win64"]), 0x8664),
        (read_elf(found["linux64"]), 62),
        (read_elf(found["aarch64-linux"]), 183),
        *((read_mach(library), machine) for machine, library in macs.items()),
    ]:
        assert machine == expected
        assert {name for name in names if not name.startswith("_")} == wanted


@cross
@pytest.mark.skipif(not shutil.which("wine"), reason="needs wine")
def test_the_windows_binary_gives_the_same_currents_under_wine(tmp_path):
    fmu = build(GRID, platforms=["windows"])
    fmpy.extract(fmu, tmp_path)
    source, master = Path(__file__).with_name("master.c"), tmp_path / "master.exe"
    native.run_compiler(
        ["-O2", f"-I{HEADERS}", str(source), "-o", str(master)], "x86_64-windows-gnu"
    )
    guid, reference = fmpy.read_model_description(fmu).guid, variables(fmu)["i_g"].valueReference
    command = ["wine", master, f"binaries\\win64\\{IDENTIFIER}.dll", guid, str(reference)]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, check=True)
    expected = simulate(fmu, np.arange(201) * 1e-4, "i_g")[1:]
    assert expected.max() > 10
    assert_allclose(np.array(done.stdout.split(), dtype=float), expected, atol=1e-8)


def test_an_arm_machine_fills_both_folders_unless_the_older_is_taken(monkeypatch):
    monkeypatch.setattr("sys.platform", "darwin")
    monkeypatch.setattr("platform.machine", lambda: "arm64")
    own = platforms.this_platform()
    assert [each.name for each in platforms.other_platforms(["macos"])] == ["x86_64-darwin"]
    assert platforms.as_members("M", {own: b"arm"}) == {
        "binaries/aarch64-darwin/M.dylib": b"arm",
        "binaries/darwin64/M.dylib": b"arm",
    }
    intel, arm = platforms.other_platforms(["linux-arm", "linux"])
    assert platforms.as_members("M", {arm: b"arm", intel: b"intel"}) == {
        "binaries/aarch64-linux/M.so": b"arm",
        "binaries/linux64/M.so": b"intel",
    }


def test_a_platform_that_cannot_be_built_is_refused_at_once():
    with pytest.raises(InputError, match=r"no platform 'windos'\. Did you mean 'windows'"):
        build("Absent.mo", platforms=["windos"])
    with pytest.raises(InputError, match="Only the built-in compiler"):
        build(GRID, compiler="omc", platforms=["all"])


@cross
def test_a_controller_is_linked_for_each_platform(command, tmp_path):
    assert command("export", "paper", "--platform", "all").returncode == 0
    with zipfile.ZipFile(tmp_path / "controller.fmu") as archive:
        found = {n.split("/")[1]: archive.read(n) for n in archive.namelist() if "binaries/" in n}
    readers = {"win64": read_pe, "aarch64-linux": read_elf, "aarch64-darwin": read_mach}
    for platform, read in readers.items():
        assert len([name for name in read(found[platform])[1] if name.startswith("fmi2")]) == 34
