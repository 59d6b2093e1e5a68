"""COMTRADE records and Modelica results, written here from the formats' descriptions."""

import struct

import numpy as np
import pytest
from quality.waveforms import wave

from cosim.errors import InputError
from cosim.recordings import ReadOptions, read_recording
from cosim.recordings.selection import analyse_recording

ROWS, RATE = 1000, 4800
COUNTS = np.array([wave(np.arange(ROWS) / 80, h, 9000) for h in ({5: 0.05}, {3: 0.3})]).round()
COUNTS[0, 7] = -1
PACKING = {"BINARY": "h", "BINARY32": "i", "FLOAT32": "f"}


def configuration(kind, year="1999", rates=f"1\n{RATE},{ROWS}", nominal=60):
    ratio = ",1,1,P" if year else ""
    return (
        f"Bay 1,Relay{',' if year else ''}{year}\n3,2A,1D\n"
        f"1,VA,A,,kV,0.001,0.5,0,-32767,32767{ratio}\n2,IA,A,,A,0.01,0,0,-32767,32767{ratio}\n"
        f"1,Trip,{',,' if year else ''}0\n{nominal}\n{rates}\n"
        f"01/02/2024,10:00:00.000000\n01/02/2024,10:00:00.100000\n{kind}\n"
        + ("1\n" if year else "")
        + ("0,0\n0,0\n" if year == "2013" else "")
    ).encode()


def data(kind):
    rows = [(n + 1, round(n * 1e6 / RATE), int(v), int(i), 0) for n, (v, i) in enumerate(COUNTS.T)]
    if kind == "ASCII":
        return "".join(",".join(f"{cell:7}" for cell in row) + "\r\n" for row in rows).encode()
    return b"".join(struct.pack(f"<II2{PACKING[kind]}H", *row) for row in rows)


@pytest.fixture
def saved(tmp_path):
    def save(cfg, dat):
        (tmp_path / "fault.DAT").write_bytes(dat)
        (tmp_path / "fault.cfg").write_bytes(cfg)
        return tmp_path / "fault.cfg"

    return save


def assert_whole(recording):
    expected = np.array([np.arange(ROWS) / RATE, 0.001 * COUNTS[0] + 0.5, 0.01 * COUNTS[1]]).T
    assert recording.signals.to_numpy() == pytest.approx(expected, abs=1e-6)
    assert (recording.units, recording.notes) == ({"VA": "kV", "IA": "A"}, ())


@pytest.mark.parametrize(
    ("kind", "year"),
    [
        *((kind, year) for kind in ("ASCII", "BINARY") for year in ("", "1997", "1999", "2013")),
        ("BINARY32", "2013"),
        ("FLOAT32", "2013"),
    ],
)
def test_every_revision_and_type(saved, kind, year):
    path = saved(configuration(kind, year), data(kind))
    assert_whole(read_recording(path))
    assert_whole(read_recording(path.with_suffix(".DAT")))


@pytest.mark.parametrize("kind", ["ASCII", "FLOAT32"])
def test_one_combined_file(tmp_path, kind):
    sections = (
        b"--- file type: CFG ---\r\n",
        configuration(kind, "2013"),
        b"--- file type: HDR ---\r\nA fault\r\n",
    )
    path = tmp_path / "fault.cff"
    path.write_bytes(
        b"".join(sections) + f"--- file type: DAT {kind}: 1 ---\r\n".encode() + data(kind)
    )
    assert_whole(read_recording(path))


def test_stamps_give_the_time_where_there_is_no_rate(saved):
    assert_whole(
        read_recording(saved(configuration("BINARY", rates=f"0\n0,{ROWS}"), data("BINARY")))
    )


def test_a_configuration_saved_by_notepad(saved):
    assert_whole(
        read_recording(saved(configuration("ASCII").decode().encode("utf-16"), data("ASCII")))
    )


@pytest.mark.parametrize("kind", ["ASCII", "BINARY"])
def test_data_cut_short_are_not_padded_with_zeros(saved, kind):
    content = data(kind)
    recording = read_recording(saved(configuration(kind), content[: len(content) // 2 + 9]))
    assert len(recording.signals) == 500
    assert "states 1000 samples, but the data hold 500" in recording.notes[0]


@pytest.mark.parametrize("mark", [b"  99999", b""])
def test_missing_values_are_nan(saved, mark):
    content = data("ASCII").replace(b",     -1,", b"," + mark + b",")
    assert read_recording(saved(configuration("ASCII"), content)).signals["VA"].isna().sum() == 1


def test_of_several_rates_the_fastest_is_read(saved):
    recording = read_recording(
        saved(configuration("BINARY", rates=f"2\n{RATE},800\n50,{ROWS}"), data("BINARY"))
    )
    assert "Samples 1 to 800" in recording.notes[0]
    assert analyse_recording(recording).channels["IA"].thd_percent == pytest.approx(30, abs=0.01)


def test_a_wrong_nominal_frequency_is_overruled(saved):
    found = analyse_recording(
        read_recording(saved(configuration("BINARY", nominal=50), data("BINARY")))
    )
    assert found.frequency == pytest.approx(60, abs=0.02)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (b"0.01,", b"x,", "line 4"),
        (b"3,2A,1D", b"three", "line 2"),
        (b"BINARY", b"MORSE", "'MORSE'"),
        (b",1000", b",900000000000", "more than the 500,000,000 values"),
        (b"BINARY", b"ASCII", "data"),
    ],
)
def test_a_broken_record_is_refused(saved, old, new, message):
    with pytest.raises(InputError, match=message):
        read_recording(saved(configuration("BINARY").replace(old, new), data("BINARY")))


def test_a_record_needs_its_data_and_takes_no_option_for_text(saved):
    path = saved(configuration("ASCII"), data("ASCII"))
    with pytest.raises(InputError, match="--time-unit is only for text"):
        read_recording(path, ReadOptions(time_unit="ms"))
    path.with_suffix(".DAT").unlink()
    with pytest.raises(InputError, match=r"fault\.dat, is not beside it"):
        read_recording(path)


def matrix(name, values):
    """One matrix of a MATLAB version 4 file."""
    kind = {"f8": 0, "f4": 10, "i4": 20, "u1": 51}[values.dtype.str[1:]]
    head = struct.pack("<5i", kind, *values.shape, 0, len(name) + 1)
    return head + name.encode() + b"\0" + values.tobytes(order="F")


def letters(*strings, padding=b"\0"):
    return np.array([list(string.encode().ljust(48, padding)) for string in strings], dtype="u1")


def modelica_result(storage, precision, padding):
    time = np.sort(
        np.concatenate([np.linspace(0, 0.2, 2001), np.repeat(np.arange(0.00333, 0.2, 0.01), 2)])
    )
    matrices = {
        "name": letters("time", "R.R", "R.v", "R.p.i", "R.n.i", padding=padding),
        "description": letters(
            "Time [s]", "[Ohm]", "Δ potential [V|kV]", "In [A]", "", padding=padding
        ),
        "dataInfo": np.array(
            [[0, 1, 0, -1], [1, 2, 0, 0], [2, 2, 0, -1], [2, 3, 0, -1], [2, -3, 0, -1]], "i4"
        ),
        "data_1": np.array([[0, 10], [0.2, 10]], precision),
        "data_2": np.array([time, wave(50 * time), wave(50 * time, {5: 0.2})], precision).T,
    }
    turned = storage == "binTrans"
    head = matrix("Aclass", letters("Atrajectory", "1.1", "", storage, padding=padding))
    return head + b"".join(matrix(name, x.T if turned else x) for name, x in matrices.items())


@pytest.mark.parametrize(
    "form", [("binTrans", "f8", b"\0"), ("binTrans", "f4", b" "), ("binNormal", "f4", b" ")]
)
def test_modelica_results(tmp_path, form):
    path = tmp_path / "Grid_res.mat"
    path.write_bytes(modelica_result(*form))
    recording = read_recording(path)
    assert recording.channels == ["R.v", "R.p.i", "R.n.i"]
    assert recording.units == {"R.v": "V", "R.p.i": "A"}
    assert (recording.signals["R.n.i"] == -recording.signals["R.p.i"]).all()
    found = analyse_recording(recording)
    assert found.window.cycles == 10
    assert found.channels["R.n.i"].thd_percent == pytest.approx(20, abs=2e-3)


def test_an_unfinished_modelica_result_is_refused(tmp_path):
    path = tmp_path / "Grid_res.mat"
    path.write_bytes(modelica_result("binTrans", "f8", b"\0")[:-100])
    with pytest.raises(InputError, match="damaged or unfinished"):
        read_recording(path)


def stamped(stamps, rates=f"1\n{RATE},{ROWS}", numbers=None):
    numbers = range(1, ROWS + 1) if numbers is None else numbers
    rows = zip(numbers, stamps, *COUNTS.astype(int), strict=True)
    lines = "".join(f"{n},{stamp:.0f},{v},{i},0\n" for n, stamp, v, i in rows)
    return configuration("ASCII", rates=rates), lines.encode()


ROW = np.arange(ROWS)
AFTER_GAP = 37 * (ROW >= 900)


@pytest.mark.parametrize(
    ("stamps", "numbers", "lost"),
    [
        ((ROW + AFTER_GAP) * 1e6 / RATE, ROW + 1, 37),
        (0 * ROW, ROW + AFTER_GAP, 37),
        (ROW * 1e3 // RATE * 1000, ROW + 1, 0),
        (ROW * 1e6 / RATE % 65536, ROW % 256, 0),
    ],
    ids=["in the stamps", "in the numbers", "coarse stamps", "counters that wrap"],
)
def test_a_gap_is_seen_though_a_rate_is_stated(saved, stamps, numbers, lost):
    recording = read_recording(saved(*stamped(stamps, numbers=numbers)))
    assert recording.signals["time"].iloc[-1] * RATE == pytest.approx(ROWS - 1 + lost, abs=0.01)
    found = analyse_recording(recording)
    assert found.channels["IA"].thd_percent == pytest.approx(30, abs=0.01)
    assert any("1 gap" in note for note in found.notes) == bool(lost)


def test_stamps_that_follow_the_mains_are_not_resampled(saved):
    stamps = np.cumsum(1e6 / RATE * (1 + 0.02 * np.sin(ROW / 200)))
    found = analyse_recording(read_recording(saved(*stamped(stamps, rates=f"0\n0,{ROWS}"))))
    assert found.channels["IA"].thd_percent == pytest.approx(30, abs=0.01)


@pytest.mark.parametrize("instant", [b"2024-02-01,10:00", b"31/31/24, 9:0:0.5", b",00:00:00"])
def test_the_date_and_unused_fields_may_have_any_form(saved, instant):
    cfg = configuration("BINARY").replace(b"01/02/2024,10:00:00.000000", instant)
    assert_whole(read_recording(saved(cfg.replace(b",1,1,P", b",,,"), data("BINARY"))))


def test_data_of_another_record_are_refused(saved):
    with pytest.raises(InputError, match="belong together"):
        read_recording(saved(configuration("BINARY"), data("FLOAT32")))
