"""Real recordings against their reference figures: single bins, in the first window."""

import pytest
from quality.waveforms import RECORDINGS, needs_recordings

from cosim.recordings import read_recording
from cosim.recordings.selection import analyse_recording

pytestmark = needs_recordings

MHKIT = [f"MODAQ_{kind}{phase}_{kind}" for kind in "IV" for phase in "abc"]
KEATING = ["I1", "I2", "I3", "U1", "U2", "U3"]
REFERENCES = {
    "laptop.csv": (49.971, 10, ["current", "voltage"], [126.5, 3.45]),
    "arup_test_data.out": (50.036, 10, ["column4", "column5"], [123.1, 3.52]),
    "mhkit_2020224_181521_PowRaw.csv": (59.961, 9, MHKIT, [2.58, 2.89, 3.14, 1.86, 1.06, 1.80]),
    "keating_1999.CFG": (59.972, 4, KEATING, [7.03, 8.86, 4.45, 1.32, 1.17, 1.29]),
}


@pytest.mark.parametrize("name", REFERENCES)
def test_a_recording_has_its_reference_thd(name):
    frequency, cycles, channels, thds = REFERENCES[name]
    recording = read_recording(RECORDINGS / name)
    alike = analyse_recording(recording, channels, method="bins", window="first")
    assert alike.frequency == pytest.approx(frequency, abs=0.005)
    assert alike.window.cycles == cycles
    assert [c.thd_percent for c in alike.channels.values()] == pytest.approx(
        thds, rel=1e-3, abs=0.02
    )
    if "keating" not in name:  # its currents are not stationary, so subgroups hold more
        usual = [c.thd_percent for c in analyse_recording(recording, channels).channels.values()]
        assert usual == pytest.approx(thds, rel=0.01, abs=0.3)
