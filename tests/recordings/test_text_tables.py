"""Text tables as instruments, spreadsheets and people write them."""

from datetime import datetime, timedelta

import numpy as np
import pytest
from quality.waveforms import wave

from cosim.errors import InputError
from cosim.recordings import ReadOptions, body, read_recording
from cosim.recordings.decoding import decode

TIME = np.arange(400) / 4000
VOLTS = wave(50 * TIME, {5: 0.03}, 1325).round(2)
AMPS = wave(50 * TIME, {3: 0.3}, 4).round(3)
MIDNIGHT = datetime(2024, 1, 31, 23, 59, 59, 950_000)


def table(head, row, foot=""):
    """`row` is a format with the fields n, t, ms, d (a date-time), v and i."""
    lines = (
        row.format(n=n, t=t, ms=1000 * t, d=MIDNIGHT + timedelta(seconds=t), v=v, i=i)
        for n, (t, v, i) in enumerate(zip(TIME, VOLTS, AMPS, strict=True))
    )
    return "\n".join([*filter(None, [head]), *lines, foot])


CLEAN = table("time,voltage,current", "{t},{v},{i}")


@pytest.fixture
def read(tmp_path):
    def read(text, saved_as="utf-8", **options):
        path = tmp_path / "record.csv"
        path.write_bytes(text if isinstance(text, bytes) else text.encode(saved_as))
        return read_recording(path, ReadOptions(**options))

    return read


def assert_same_as_clean(recording):
    assert recording.signals.to_numpy() == pytest.approx(np.array([TIME, VOLTS, AMPS]).T, abs=3e-7)


def swap_marks(text):
    return text.translate(str.maketrans(",.", ".,"))


ORDINARY = {
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "spaces after commas": CLEAN.replace(",", ", "),
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "an empty line after each": CLEAN.replace("\n", "\n\n"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "decimal commas and spaces": CLEAN.replace(",", " ").replace(".", ","),
    "quoted decimal commas": table("t,u,i", '"{t}"_"{v}"_"{i}"')
    .replace(".", ",")
    .replace("_", ","),
    "thousands commas": table("t,u,i", '{t},"{v:,}",{i}'),
    "thousands points": swap_marks(table("t;u;i", "{t};{v:,};{i}")),
    "typographic minus": CLEAN.replace("-", "−"),
    "units in the cells": table("t;u;i", "{ms} ms;{v} V;{i}A"),
    "excel": "sep=;\n" + table("Bench 3;;\n;;\ntime;u;i;", "{t};{v};{i};", ";;;\n;;;"),
    "title and units": table(
        "Logger 7\nDate,2024-01-31\nPoints,400\n\nTime,U,I\nms,V,A", "{ms},{v},{i}"
    ),
    "units in the names": table("Zeit [ms];U / V;I in A", "{ms};{v};{i}"),
    "unit in the time's name": table("time_ms,v,i", "{ms},{v},{i}"),
    "no header": table("", "{t},{v},{i}"),
    "no header, aligned, ms": table("", "{ms:12.4f} {v:10.2f} {i:10.3f}"),
    "numpy header": table("# time voltage current", "{t:e} {v:e} {i:e}"),
    "aligned names with spaces": table("Time (s)   Grid voltage   Load current", "{t} {v} {i}"),
    "time last": table("u,i,Time", "{v},{i},{t}"),
    "row numbers": table(",time,u,i", "{n},{t},{v},{i}"),
    "row numbers, no header": table("", "{n},{t},{v},{i}"),
    "a column of words": table("t,state,u,i,remark", "{t},OK,{v},{i},all is well"),
    "totals": table("t,u,i", "{t},{v},{i}", "Total,12.5,0.3"),
    "iso stamps": table("when,u,i", "{d:%Y-%m-%dT%H:%M:%S.%f}+01:00,{v},{i}"),
    "day first": table("when;u;i", "{d:%d.%m.%Y %H:%M:%S,%f};{v};{i}"),
    "month first": table("when,u,i", "{d:%m/%d/%y %I:%M:%S.%f %p},{v},{i}"),
    "date apart": table("Date,Time,u,i", "{d:%d/%m/%Y},{d:%H:%M:%S.%f},{v},{i}"),
    "stamps among spaces": table("stamp u i", "{d:%Y-%m-%d %H:%M:%S.%f} {v} {i}"),
    "time of day": table("Time,u,i", "{d:%H:%M:%S.%f},{v},{i}"),
    "coarse stamps and elapsed time": table("Time,Elapsed (s),u,i", "{d:%H:%M:%S},{t},{v},{i}"),
    "keysight": table("x-axis,1,2\nsecond,Volt,Ampere", "{t:+E},{v:+E},{i:+E}"),
    "rigol": table("X,CH1,CH2,Start,Increment,\nSequence,Volt,Volt,-5e-02,2.5e-04", "{n},{v},{i},"),
    "tektronix": table(
        "Model,MSO2024\nSample Interval,0.00025\nLabel,,\nTIME,CH1,CH2", "{t},{v},{i}"
    ),
    "yokogawa": table(
        '"Model","DLM2000"\n"TraceName","CH1","CH2"\n"BlockSize",400,400\n"VUnit","V","A"\n'
        '"SampleRate",4000,4000\n"HResolution",2.5E-04,2.5E-04\n"HOffset",0,0',
        ",{v},{i}",
    ),
    "siglent": table(
        "Vertical Units,CH1:V CH2:A\nSource,CH1,CH2\nSecond,Value,Value", "{t},{v},{i}"
    ),
    "ngspice's print": table("Index   time    v(a)    i(b)\n-------", "{n}\t{t}\t{v}\t{i}\t"),
    "stated rate": table("Sampling rate: 4 kS/s\nu,i", "{v},{i}"),
    "openmodelica": table('"time","a[1,1]","der(x)"', "{t},{v},{i}"),
}


@pytest.mark.parametrize("form", ORDINARY)
def test_an_ordinary_file_reads_as_a_clean_one(read, form):
    assert_same_as_clean(read(ORDINARY[form]))


@pytest.mark.parametrize(
    "saved_as", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings(read, saved_as):
    text = table("t,Übergabe [V],I [µA]", "{t},{v},{i}")
    recording = read(text, saved_as)
    assert_same_as_clean(recording)
    assert recording.units == {"Übergabe": "V", "I": "µA"}
    assert decode(text.replace("\n", "\r\n").encode(saved_as), "name") == text


def test_another_code_page_is_an_option(read):
    text = table("t,Напряжение,Ток", "{t},{v},{i}")
    assert "--encoding" in read(text, "cp1251").notes[0]
    assert read(text, "cp1251", encoding="cp1251").channels == ["Напряжение", "Ток"]


@pytest.mark.parametrize(
    ("head", "units"),
    [
        ("t,i[1],der(v)", {"i[1]": None, "der(v)": None}),
        ("time,h,s", {"h": None, "s": None}),
        ("s,V,A", {"V": "V", "A": "A"}),
        ("t,V(A),V(B)", {"V(A)": None, "V(B)": None}),
        ("t,Voltage (V),Voltage (V)", {"Voltage": "V", "Voltage (2)": "V"}),
        ("t,a,b\n(s),(kV),(A)", {"a": "kV", "b": "A"}),
        ("t,U1_KV,Bus_20_kV", {"U1_KV": "kV", "Bus_20_kV": None}),
        (
            "Vertical Units,CH1:V CH2:A\nSource,CH1,CH2\nSecond,Value,Value",
            {"CH1": "V", "CH2": "A"},
        ),
        ("t,u （kV）,i ［A］", {"u": "kV", "i": "A"}),
        ("", {"column2": None, "column3": None}),
    ],
)
def test_names_and_units(read, head, units):
    recording = read(table(head, "{t},{v},{i}"))
    assert {name: recording.units.get(name) for name in recording.channels} == units


def test_settings_beside_the_data_name_the_channel(read):
    lines = table("", ",,,{t},{v},").splitlines()
    for at, setting in enumerate(["Record Length,4e2", "Source,CH2", "Vertical Units,V"]):
        lines[at] = setting + lines[at][1:]
    recording = read("\n".join(lines))
    assert (recording.units, len(recording.signals)) == ({"CH2": "V"}, 400)


def test_a_guessed_time_unit_is_said_and_can_be_overruled(read):
    text = table("time,u,i", "{ms},{v},{i}")
    assert "taken as ms" in read(text).notes[0]
    assert read(text, time_unit="s").signals["time"].iloc[-1] == pytest.approx(99.75)


def test_a_short_uneven_profile_is_read_as_it_is(read):
    rows = [[0, 0], [0.1, 0], [0.1, 2], [5, 2]]
    for head in ("time,i\n", ""):
        recording = read(head + "\n".join(f"{t},{i}" for t, i in rows))
        assert recording.signals.to_numpy().tolist() == rows
    assert read("time,i\n0,3\n").signals.to_numpy().tolist() == [[0, 3]]


@pytest.mark.parametrize(
    ("text", "option", "settled"),
    [
        (table("u,i", "{v},{i}"), "--rate", {"rate": 4000}),
        (table("n,u,i", "{n},{v},{i}"), "--rate", {"rate": 4000}),
        (table("Time,u,i", "{d:%H:%M:%S},{v},{i}"), "--rate", {"rate": 4000}),
        (table("Time,u,i", "{d:%M:%S}.0,{v},{i}"), "--rate", {"rate": 4000}),
        (table("u,i,z", "{v},{i},{t}"), "--time-column", {"time_column": "Z"}),
        (table("", "{v},{i},{t}"), "--time-column", {"time_column": 3}),
    ],
    ids=["no time", "counter", "whole seconds", "minutes", "odd name", "no name"],
)
def test_an_unclear_time_names_the_option_that_settles_it(read, text, option, settled):
    with pytest.raises(InputError, match=option):
        read(text)
    assert_same_as_clean(read(text, **settled))


@pytest.mark.parametrize("head", ["t,u,i\n", ""])
def test_a_damaged_first_row_is_not_dropped_silently(read, head):
    recording = read(head + "about " + table("", "{t},{v},{i}"))
    assert "is no row of data ('about 0.0," in recording.notes[0]


def test_an_unclear_comma_names_the_option_that_settles_it(read):
    text = "t;i\n1;1,250\n2;2,500\n"
    with pytest.raises(InputError, match=r"'2,500' may be a decimal mark .* --decimal"):
        read(text)
    assert read(text, decimal="comma").signals["i"].tolist() == [1.25, 2.5]
    assert read(text, decimal="point").signals["i"].tolist() == [1250, 2500]


def test_one_column_with_decimal_commas_is_not_two(read):
    with pytest.raises(InputError, match="one number or two"):
        read("12,5\n3,25\n7,5\n", rate=1)
    assert read("u\n12,5\n3,25\n7,5\n", rate=1).signals["u"].tolist() == [12.5, 3.25, 7.5]


def with_line(number, line):
    lines = CLEAN.splitlines()
    lines[number - 1] = line
    return "\n".join(lines)


@pytest.mark.parametrize("cell", ["", "NaN", "#DIV/0!", "-inf", "9.9E+37", "oops"])
def test_a_cell_without_a_number_is_missing(read, cell):
    recording = read(with_line(102, f"0.025,{cell},1"))
    assert np.flatnonzero(recording.signals["voltage"].isna()).tolist() == [100]
    assert any("Line 102: 'oops'" in note for note in recording.notes) == (cell == "oops")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (with_line(102, "0.001,1,1"), "line 102: time runs backwards"),
        (CLEAN + CLEAN, "line 403: time runs backwards"),
        (with_line(102, "0.025,1,5,1"), "line 102: this row has more cells"),
        (with_line(102, "0.025,1,5,1,5,7"), "line 102: this row has more cells"),
        (with_line(102, '0.025,"1,1'), "never closed"),
        (
            table("t,u,i", "{t:.5f},{v:.2f},{i:.3f}").replace(".", ","),
            "3 names, but the rows have 6",
        ),
        ("", "is empty"),
        ("time,u,i\n", "no rows of numbers"),
        ("time\n0\n1\n2\n", "no column of values"),
        (b"PK\x03\x04abc", "cannot be unpacked"),
        (bytes(range(256)) * 9, "no text table"),
        ("1," * 2_100_000, "a line may have"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_broken_file_is_refused_with_its_cause(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize(
    "option",
    [
        {"rate": 0},
        {"time_unit": "fortnight"},
        {"encoding": "hex"},
        {"separator": "ab"},
        {"decimal": ";"},
        {"time_column": "tim"},
    ],
)
def test_a_bad_option_is_spelt_as_the_caller_has_it(tmp_path, option):
    path = tmp_path / "record.csv"
    path.write_text(CLEAN)
    with pytest.raises(InputError, match=f"replay.{next(iter(option))}"):
        read_recording(path, ReadOptions(**option), spell="replay.{}".format)


@pytest.mark.parametrize("form", ["date apart", "decimal commas", "an empty line after each"])
def test_pieces_join_up(read, monkeypatch, form):
    monkeypatch.setattr(body, "_CELLS_AT_ONCE", 1)
    assert_same_as_clean(read(ORDINARY[form]))


@pytest.mark.parametrize(
    "head",
    [
        "Sample rate: 4,000 Hz",
        "Sample rate,4,000,Hz",
        '"Sample rate","4,000"',
        "Sampling frequency = 4 000 S/s",
        "Sample Rate (kHz),4",
        "Sample Rate,4,kSa/s",
        '"Time interval :","250uS"',
        "Sampling\u00a0interval,0.25,ｍｓ.",
        "# fs=4e3",
        "sample_rate_hz,4000",
        "Samples per second: 4000",
        "Sample rate: 4000 per second",
        "Sampling rate: 250 us",
        "Sampling interval,0.25,[ms]",
        "Sample period in µs: 250",
        "Time interval\t:,250.00uS",
        "Delta_X,0.000250,0.000250",
        "Line frequency: 50 Hz\nSample rate: 80 samples/cycle",
        "Samples per cycle,80\nNominal frequency,50",
    ],
)
def test_a_stated_rate(read, head):
    assert_same_as_clean(read(table(f"{head}\nu,i", "{v},{i}")))


@pytest.mark.parametrize("head", ["Abtastrate: 4.000 Hz", "Abtastintervall;0,25;ms", "dt;0.00025"])
def test_a_stated_rate_among_decimal_commas(read, head):
    assert_same_as_clean(read(f"{head}\n" + table("u;i", "{v};{i}").replace(".", ",")))


@pytest.mark.parametrize(
    ("head", "cause"),
    [
        ("Sample rate: 80 samples/cycle", "cycle of unknown length"),
        ("Sampling interval,0.25", "has no unit"),
        ("Sample rate: 4", "has no unit"),
        ("Sample rate: 4 ticks", "unit 'ticks'"),
        ("Sample rate,12,800", "several numbers"),
        ("Sample rate: 4 kHz\nSample interval: 100 us", "does not agree"),
        ("Delta_X,0.00023", "may be rounded"),
    ],
)
def test_an_uncertain_rate_names_the_option_that_settles_it(read, head, cause):
    text = table(f"{head}\nu,i", "{v},{i}")
    with pytest.raises(InputError, match=f"{cause}.*--rate"):
        read(text)
    assert_same_as_clean(read(text, rate=4000))


def test_blocks_side_by_side_keep_their_own_times(read):
    text = table("Time,u,Time,i", "{t},{v},{n}e-3,{i}")
    assert read(text).channels == ["u"]
    second = read(text, part="i", time_unit="s")
    assert (second.channels, second.signals["time"].iloc[-1]) == (["i"], 0.399)
    assert_same_as_clean(read(table("Time,u,Time,i", "{t},{v},{t},{i}")))


def test_settings_between_labviews_segments_are_no_samples(read):
    lines = table("Delta_X\t0.000250\t0.000250\nX_Value\tu\ti", "\t{v}\t{i}").splitlines()
    lines[202:202] = ["Channels\t2\t", "Samples\t200\t200", "X_Value\tu\ti"]
    assert_same_as_clean(read("\n".join(lines)))


def test_limits_of_size_are_exact_and_named(read):
    assert_same_as_clean(read("A setting: 1\n" * 9_999 + CLEAN))
    for lines in (10_000, 20_000):
        with pytest.raises(InputError, match="heading may have 10,000 lines"):
            read("A setting: 1\n" * lines + CLEAN)
    with pytest.raises(InputError, match="may have 30,000 columns"):
        read(("1," * 30_000 + "1\n") * 3)
