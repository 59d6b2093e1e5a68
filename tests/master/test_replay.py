import numpy as np
import paper_circuit as circuit
import pytest

import cosim


def replayed(file, stop=0.1, **keys):
    scenario = cosim.Scenario(
        plant={"model": "Cosim.Grids.PaperReplay", "replay": {"i_d": {"file": file, **keys}}},
        controller={"type": "none"},
        simulation={"stop": stop, "log": ["i_l"]},
    )
    return cosim.run(scenario)


@pytest.fixture
def write(tmp_path):
    def write(time, current, header="time,current"):
        path = tmp_path / "load.csv"
        np.savetxt(path, np.column_stack([time, current]), "%.9g", ",", header=header, comments="")
        return path

    return write


def test_the_papers_disturbance_from_a_file_gives_the_papers_thd(write):
    time = np.arange(5001) / 50_000
    result = replayed(write(time, circuit.sources(time)[:, 0] / 4), column="current", scale=4.0)
    assert result.signals["i_d"].to_numpy()[::2] == pytest.approx(
        circuit.sources(time)[:, 0], abs=1e-7
    )
    assert result.thd["i_l"] == pytest.approx(59.651, abs=0.02)


@pytest.mark.parametrize(("frequency", "cycles"), [(49.6, 4.6), (50.0, 1.0), (50.0, 2.0)])
def test_repeat_loops_whole_cycles_of_the_recordings_own_frequency(write, frequency, cycles):
    def wave(time):
        angle = 2 * np.pi * frequency * time
        return np.sin(angle + 1) + 0.3 * np.sin(3 * angle)

    time = np.arange(round(cycles / frequency * 20_000)) / 20_000
    signals = replayed(write(time, wave(time)), stop=0.4, repeat=True).signals
    assert signals["i_d"].to_numpy() == pytest.approx(wave(signals["time"].to_numpy()), abs=2e-3)


def test_rms_scales_the_recording(write):
    time = np.arange(1001) / 10_000
    signals = replayed(write(time, 7 * np.sin(100 * np.pi * time)), rms=2.0).signals
    assert signals["i_d"].max() == pytest.approx(2 * np.sqrt(2), rel=1e-6)


def test_a_profile_of_breakpoints_keeps_its_jumps(write):
    signals = replayed(write([0, 0.03, 0.03, 0.1], [0, 3, 1, 1])).signals
    assert signals["i_d"][[1000, 2999, 3000, 10_000]].tolist() == pytest.approx([1, 2.999, 1, 1])


@pytest.mark.parametrize(
    ("spoil", "keys", "message"),
    [
        (lambda t, i: (t[:500], i[:500]), {}, "lasts 0.05 s.*plant.replay.i_d.repeat"),
        (lambda t, i: (t[:100], i[:100]), {"repeat": True}, "no whole cycle"),
        (lambda t, i: (np.delete(t, range(300, 340)), i[40:]), {}, "gap from 0.0299 s"),
        (lambda t, i: (t, np.where(t == t[7], np.nan, i)), {}, "no value at 0.0007 s"),
        (lambda t, i: (t, i), {"column": "curent"}, "Did you mean 'current'"),
    ],
)
def test_an_unsound_recording_is_refused(write, spoil, keys, message):
    time = np.arange(1001) / 10_000
    with pytest.raises(cosim.InputError, match=f"plant.replay.i_d: .*{message}"):
        replayed(write(*spoil(time, np.sin(100 * np.pi * time))), **keys)


def test_the_bundled_laptop_is_compensated():
    result = cosim.run("laptop")
    assert result.uncompensated_thd["i_l"] > 30
    assert result.thd["i_l"] < 1
