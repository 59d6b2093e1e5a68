"""Known signals in the layouts of real instruments and simulators, through `cosim thd`."""

import json
from pathlib import Path

import pytest
from typer.testing import CliRunner

from cosim.commands.app import app
from cosim.errors import InputError

CASES = Path(__file__).parent / "cases"
PHASES = "Va Vb Vc"

# The file and options: its channels; then the first one's hertz, fundamental and THD.
MEASURED = {
    "aircraft_400hz_hum.csv": ("U CH2", 400, 115, 4),
    "aircraft_400hz_hum.csv --channel U": ("U", 400, 115, 4),
    "overspeed.cfg": ("U21 Vo", None, 3000, 4),
    "slow_with_idle_current.csv": ("U I", 9.6, 230, 4),
    "row_past_window.csv --window first --channel I": ("I", 49.999, 10, 0.1),
    "labview_rounded_step.lvm": ("Voltage", 50, 230, 4),
    "rate_grouped.csv": ("U I", 50, 230, 4),
    "rate_unit_in_next_cell.csv": ("U I", 50, 230, 4),
    "owon.csv": ("CH1_Voltage", 50, 230, 4),
    "rohde.csv": ("C1", 50, 230, 4),
    "siglent_beside.csv": ("CH1", 50, 230, 4),
    "tek_two_blocks.csv": ("CH1 CH2", 50, 230, 4),
    "tek_two_blocks.csv --channel CH2": ("CH2", 50, 10, 50),
    "long_heading.csv": ("U", 50, 230, 4),
    "ngspice_wrdata.txt": ("column2 column4", 50, 230, 4),
    "ltspice_names.txt --channel Ix(U1:A)": ("Ix(U1:A)", 50, 10, 50),
    "ltspice_step.txt": ("V(out)", 50, 230, 4),
    "ltspice_step.txt --part R=2K": ("V(out)", 50, 230, 4),
    "ltspice_ascii.raw": ("V(out) I(R1)", 50, 230, 4),
    "spice_ascii.raw": ("v(out) i(v1)", 50, 230, 4),
    "spice_ascii.raw --rate 5000": ("v(out) i(v1)", 50, 230, 4),
    "stamp_whole_seconds.cfg": ("U", 50, 230, 4),
    "tracking_rate.cfg": ("U", 50.01, 230, 4),
    "overstated_samples.cfg": ("U", 50, 230, 4),
}

# The channels that are judged; the first one's table, and whether it is within it.
JUDGED = {
    "secondary_20kv.cfg --check ieee519": ("UA UB UC", "1 to 69 kV", False),
    "nominal_69kv.csv --check ieee519": (PHASES, "1 to 69 kV", False),
    "kv_in_name.csv --check ieee519": ("Va_kv Vb_kv Vc_kv", "1 to 69 kV", False),
    "kv_in_name.csv --check ieee519 --channel Vb_kv": ("Vb_kv", "1 to 69 kV", False),
    "mv_20kv.csv --check en50160": (PHASES, "medium voltage", True),
    "per_unit.csv --check ieee519 --voltage-level 400": (PHASES, "up to 1 kV", True),
    "neutral_voltage.csv --check en50160": (PHASES, "low voltage", True),
    "plecs.csv --check en50160": ("Vm1:Measured voltage", "low voltage", True),
    "cyrillic_units.cfg --encoding cp1251 --check ieee519": ("Ua Ia", "up to 1 kV", True),
}

REFUSED = {
    "per_unit.csv --check ieee519": r"(?s)per unit.*--voltage-level",
    "picoscope_clipped.csv": "beyond the instrument's range in 66 rows",
    "lone_binary.dat": r"put lone_binary\.cfg beside it",
    "cyrillic_units.cfg --check ieee519": r"(?s)named as a voltage, but its unit.*--encoding",
    "ltspice_step.txt --part 3": "its runs are 1: R=1K; 2: R=2K",
    "rohde.csv --part 1": "no parts",
}


def thd(line):
    file, *options = line.split()
    arguments = ["thd", str(CASES / file), *options, "--json"]
    done = CliRunner().invoke(app, arguments, catch_exceptions=False)
    return json.loads(done.stdout), done.exit_code


@pytest.mark.parametrize("line", MEASURED)
def test_a_file_has_its_true_figures(line):
    names, frequency, fundamental, distortion = MEASURED[line]
    found, _ = thd(line)
    assert list(found["channels"]) == names.split()
    first = found["channels"][names.split()[0]]
    assert found["frequency_hz"] == pytest.approx(frequency or 72, rel=1e-4 if frequency else 0.1)
    assert first["fundamental_rms"] == pytest.approx(fundamental, rel=1e-3)
    assert first["thd_percent"] == pytest.approx(distortion, abs=0.015)
    assert (first["kind"] == "current") == (fundamental == 10)


@pytest.mark.parametrize("line", JUDGED)
def test_a_file_is_judged_by_the_right_table(line):
    names, table, within = JUDGED[line]
    found, status = thd(line)
    verdicts = found["check"]["channels"]
    first = next(iter(verdicts.values()))
    assert " ".join(verdicts) == names
    assert first["table"].endswith(table) and first["within"] == within
    assert first["basis"].startswith("a system of")
    assert status == (0 if all(verdict["within"] for verdict in verdicts.values()) else 3)


@pytest.mark.parametrize("line", REFUSED)
def test_a_refusal_names_the_cause_and_the_remedy(line):
    with pytest.raises(InputError, match=REFUSED[line]):
        thd(line)


def test_every_file_is_a_test():
    used = {Path(line.split()[0]).stem for line in (*MEASURED, *JUDGED, *REFUSED)}
    assert used == {path.stem for path in CASES.glob("[!.]*")}
