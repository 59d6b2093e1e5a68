"""Workbooks, MATLAB, TDMS, WAV, SPICE and compressed files give what the clean CSV gives."""

import bz2
import gzip
import lzma
import sys
import zipfile

import matio
import nptdms
import numpy as np
import openpyxl
import pandas as pd
import pytest
from matio.utils import MatlabOpaque
from quality.waveforms import wave
from scipy.io import savemat, wavfile

from cosim.errors import InputError
from cosim.master.replay import load_replay
from cosim.recordings import ReadOptions, archive, read_recording
from cosim.scenario.schema import ReplayTable

pytestmark = pytest.mark.filterwarnings("ignore:::matio")

TIME = np.arange(400) / 4000
VOLTS, AMPS = wave(50 * TIME, {5: 0.03}, 325), wave(50 * TIME, {3: 0.3}, 4)
ROWS = np.array([TIME, VOLTS, AMPS]).T
CSV = pd.DataFrame(ROWS, columns=["time", "u", "i"]).to_csv(index=False).encode()


def workbook(path, head=(["Bench 3"], [], ["Time (ms)", "u (V)", "i (A)"]), rows=None):
    book = openpyxl.Workbook()
    book.active.append(["Serial", 12])
    sheet = book.create_sheet("Data")
    for row in (*head, *(rows or (ROWS * [1000, 1, 1]).tolist())):
        sheet.append(row)
    book.save(path)


def zipped(path, **members):
    with zipfile.ZipFile(path, "w") as file:
        for name, content in members.items():
            file.writestr(name.replace("_", "."), content)


def tdms(path, waveforms=True):
    clock = {"wf_increment": 1 / 4000, "wf_start_offset": 0.0} if waveforms else {}
    columns = {"u": VOLTS, "i": AMPS} | ({} if waveforms else {"Time": TIME})
    slow = nptdms.ChannelObject("Slow", "temperature", np.ones(9), {"wf_increment": 0.5})
    with nptdms.TdmsWriter(str(path)) as file:
        for half in (slice(200), slice(200, None)):
            fast = (nptdms.ChannelObject("Fast", k, x[half], clock) for k, x in columns.items())
            file.write_segment([slow, *fast])


def timeseries(name, values, even):
    """The fields that Simulink saves, for a fixed step or for a variable one."""
    nothing = np.empty((0, 0))
    clock = {"Increment_": 1 / 4000, "Start_": 0.0, "Length": 400.0} if even else {"Time_": TIME}
    clock = {"Time_": nothing, **{key: np.atleast_2d(x).T for key, x in clock.items()}}
    fields = {"Name": np.array([name]), "TimeInfo": MatlabOpaque(clock, "tsdata.timemetadata")}
    return MatlabOpaque(fields | {"Time_": nothing, "Data_": values[None, None]}, "timeseries")


def structure_with_time(path):
    signals = np.array([(VOLTS, "u"), (AMPS, "i")], [("values", object), ("label", object)])
    savemat(path, {"ScopeData": {"time": TIME, "signals": signals}}, oned_as="column")


def raw(path, flags="real", binary=True, runs=1, encoding="ascii"):
    rows = np.vstack([ROWS * [1, run, run] for run in range(1, runs + 1)])
    head = (
        f"Title: t\nPlotname: Transient Analysis\nFlags: {flags}\nNo. Variables: 3\n"
        f"No. Points: {len(rows)}\nVariables:\n\t0\ttime\ttime\n\t1\tu\tvoltage\n\t2\ti\tcurrent\n"
    )
    if not binary:
        lines = (f"{n}\t{t}\n\t{v}\n\t{i}\n" for n, (t, v, i) in enumerate(rows))
        return path.write_bytes(f"{head}Values:\n{''.join(lines)}".encode(encoding))
    single = "forward" in flags and "double" not in flags
    rows[5, 0] *= -1 if single else 1
    columns = [rows[:, 0], *rows[:, 1:].T.astype("f4" if single else "f8")]
    arrays = columns if "fastaccess" in flags else [np.rec.fromarrays(columns)]
    path.write_bytes(f"{head}Binary:\n".encode(encoding) + b"".join(x.tobytes() for x in arrays))


VECTORS = {"t": TIME, "u": VOLTS, "i": AMPS, "R": np.array([[5.0]])}
WRITERS = {
    "a.csv.gz": lambda path: path.write_bytes(gzip.compress(CSV)),
    "a.csv.bz2": lambda path: path.write_bytes(bz2.compress(CSV)),
    "a.csv.xz": lambda path: path.write_bytes(lzma.compress(CSV)),
    "a.zip": lambda path: zipped(path, README_txt="Bench 3", a_csv=CSV),
    "a.xlsx": workbook,
    "sums.xlsx": lambda path: workbook(
        path,
        ([None, 1, 2, 3, 4], ["time", "u", "i", None, "Peak"]),
        [[*row, None, 325] if n == 7 else row for n, row in enumerate(ROWS.tolist())],
    ),
    "pasted.xlsx": lambda path: workbook(path, (), [[line] for line in CSV.decode().split()]),
    "waveforms.tdms": tdms,
    "columns.tdms": lambda path: tdms(path, waveforms=False),
    "vectors.mat": lambda path: savemat(path, VECTORS),
    "version4.mat": lambda path: savemat(path, VECTORS, format="4"),
    "version73.mat": lambda path: matio.save_to_mat(str(path), VECTORS, version="v7.3"),
    "rate.mat": lambda path: savemat(path, {"Fs": 4000, "data": {"u": VOLTS, "i": AMPS}}),
    "scope.mat": structure_with_time,
    "timeseries.mat": lambda path: matio.save_to_mat(
        str(path), {"u": timeseries("", VOLTS, True), "x": timeseries("i", AMPS, False)}, "v7"
    ),
    "table.mat": lambda path: matio.save_to_mat(
        str(path), {"T": pd.DataFrame({"u": VOLTS, "i": AMPS}, pd.to_timedelta(TIME, "s"))}, "v7"
    ),
    "ngspice.raw": raw,
    "ltspice.raw": lambda path: raw(path, "real forward", encoding="utf-16-le"),
    "double.raw": lambda path: raw(path, "real forward double", encoding="utf-16-le"),
    "fast.raw": lambda path: raw(path, "real forward fastaccess", encoding="utf-16-le"),
    "text.raw": lambda path: raw(path, binary=False, encoding="utf-16-le"),
}


@pytest.mark.parametrize("name", WRITERS)
def test_a_format_reads_and_replays_as_the_clean_csv(tmp_path, name):
    WRITERS[name](path := tmp_path / name)
    signals = read_recording(path).signals
    assert sorted(signals) == ["i", "time", "u"]
    assert signals[["time", "u", "i"]].to_numpy() == pytest.approx(ROWS, rel=1e-7, abs=1e-9)
    replay = load_replay("x", ReplayTable(file=str(path), column="i"), 0.05, 50)
    assert replay.at(TIME) == pytest.approx(AMPS, abs=1e-5)


@pytest.mark.parametrize("name", WRITERS)
def test_a_damaged_file_is_read_in_part_or_refused(tmp_path, name):
    WRITERS[name](path := tmp_path / name)
    whole = path.read_bytes()
    for size in (10, 140, len(whole) // 2):
        path.write_bytes(whole[:size])
        try:
            recording = read_recording(path)
        except InputError as error:
            assert name in str(error)
        else:
            assert recording.notes


@pytest.mark.parametrize("turned", [False, True])
def test_a_matrix_has_its_time_first(tmp_path, turned):
    savemat(tmp_path / "a.mat", {"ans": ROWS.T if turned else ROWS})
    recording = read_recording(tmp_path / "a.mat")
    assert recording.channels == ["ans[1]", "ans[2]"]
    assert recording.signals.to_numpy() == pytest.approx(ROWS)


def test_each_vector_goes_with_its_own_time(tmp_path):
    savemat(tmp_path / "a.mat", {"t1": TIME, "t2": TIME / 8, "v1": VOLTS, "v2": VOLTS})
    assert "2 time bases (1: v1; 2: v2)" in read_recording(tmp_path / "a.mat").notes[0]
    second = read_recording(tmp_path / "a.mat", ReadOptions(part="v2"))
    assert second.signals["time"].to_numpy() == pytest.approx(TIME / 8)


@pytest.mark.parametrize(
    ("kind", "zero", "full"), [("i2", 0, 2**15), ("u1", 128, 128), ("f4", 0, 1)]
)
def test_a_wav_file_has_a_full_scale_of_one(tmp_path, kind, zero, full):
    values = ROWS[:, 1:] / [400, 8]
    wavfile.write(tmp_path / "a.wav", 4000, (zero + full * values).astype(kind))
    signals = read_recording(tmp_path / "a.wav").signals.to_numpy()
    assert signals == pytest.approx(np.column_stack([TIME, values]), abs=min(1 / full, 0.01))


@pytest.mark.parametrize("binary", [False, True])
def test_a_stepped_analysis_has_a_run_for_each_step(tmp_path, binary):
    raw(path := tmp_path / "a.raw", "real forward stepped", binary, runs=3)
    path.with_suffix(".log").write_text(".step r=1\n.step r=2\n.step r=3\n")
    assert "3 runs (1: r=1; 2: r=2; 3: r=3)" in read_recording(path).notes[0]
    third = read_recording(path, ReadOptions(part="R=3"))
    assert third.signals.to_numpy() == pytest.approx(ROWS * [1, 3, 3], rel=1e-6)
    assert third.units == {"u": "V", "i": "A"}


def test_tdms_groups_with_the_same_channels_are_runs(tmp_path):
    runs = {"Before": VOLTS, "After": AMPS}
    with nptdms.TdmsWriter(str(tmp_path / "a.tdms")) as file:
        clock = {"wf_increment": 1 / 4000}
        file.write_segment([nptdms.ChannelObject(k, "ai0", x, clock) for k, x in runs.items()])
    after = read_recording(tmp_path / "a.tdms", ReadOptions(part="after"))
    assert after.signals["ai0"].to_numpy() == pytest.approx(AMPS)


def test_a_member_or_a_sheet_can_be_chosen(tmp_path):
    zipped(tmp_path / "a.zip", a_csv=CSV, b_csv=CSV.replace(b"u,i", b"x,y"))
    assert read_recording(tmp_path / "a.zip", ReadOptions(part="b.csv")).channels == ["x", "y"]
    workbook(tmp_path / "a.xlsx")
    assert "Only number 2 is read" in read_recording(tmp_path / "a.xlsx").notes[0]
    with pytest.raises(InputError, match="sheet 'Sheet'"):
        read_recording(tmp_path / "a.xlsx", ReadOptions(part=1))


@pytest.mark.parametrize(
    ("name", "module", "extra"),
    [
        ("a.xlsx", "python_calamine", "excel"),
        ("waveforms.tdms", "nptdms", "tdms"),
        ("version73.mat", "matio", "matlab"),
        ("timeseries.mat", "matio", "matlab"),
    ],
)
def test_a_missing_extra_is_named(tmp_path, monkeypatch, name, module, extra):
    WRITERS[name](tmp_path / name)
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(InputError, match=rf"pip install .*\[{extra}\]"):
        read_recording(tmp_path / name)


def test_sizes_past_the_limits_are_refused_by_name(tmp_path, monkeypatch):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(InputError, match="may span 50,000,000 cells"):
        read_recording(tmp_path / "a.xlsx")
    monkeypatch.setattr(archive, "MAX_UNPACKED_BYTES", len(CSV) - 1)
    for name in ("a.csv.gz", "a.zip"):
        WRITERS[name](tmp_path / name)
        with pytest.raises(InputError, match="may unpack to"):
            read_recording(tmp_path / name)
