"""MSL's tables, against scipy's interpolation and closed forms."""

from pathlib import Path

import numpy as np
import pytest
from export.exporting import Failure, simulate
from numpy.testing import assert_allclose
from scipy import interpolate, io

from cosim.errors import BuildError
from cosim.export import build
from cosim.export.equations.tables.files import read_table

LINEAR, AKIMA, CONSTANT, FRITSCH_BUTLAND, STEFFEN, MODIFIED_AKIMA = range(1, 7)
HOLD, STRAIGHT, PERIODIC, NONE = range(1, 5)

RANDOM = np.random.default_rng(3)
X = np.r_[0, np.sort(RANDOM.uniform(0, 2, 6)), 2]
Y = RANDOM.normal(size=8)


def matrix(rows):
    return "[" + "; ".join(", ".join(map(repr, row)) for row in np.asarray(rows).tolist()) + "]"


def export(folder, body):
    source = folder / "M.mo"
    source.write_text(f"model M import Tables.*; {body} end M;", encoding="utf-8")
    return build(source, libraries=[Path(__file__).with_name("tables")])


def steffen():
    h, d = np.diff(X), np.diff(Y) / np.diff(X)
    parabola = (d[:-1] * h[1:] + d[1:] * h[:-1]) / (h[:-1] + h[1:])
    least = np.min(np.abs([d[:-1], d[1:], parabola / 2]), axis=0)
    return np.r_[d[0], (np.sign(d[:-1]) + np.sign(d[1:])) * least, d[-1]]


def expected(smoothness, extrapolation, u):
    d = np.diff(Y) / np.diff(X)
    slopes = {
        AKIMA: interpolate.Akima1DInterpolator(X, Y)(X, 1),
        MODIFIED_AKIMA: interpolate.Akima1DInterpolator(X, Y, method="makima")(X, 1),
        FRITSCH_BUTLAND: np.r_[d[0], interpolate.PchipInterpolator(X, Y)(X[1:-1], 1), d[-1]],
        STEFFEN: steffen(),
    }.get(smoothness, d)
    inside = u % 2 if extrapolation == PERIODIC else np.clip(u, 0, 2)
    if smoothness == LINEAR:
        y = np.interp(inside, X, Y)
    elif smoothness == CONSTANT:
        y = Y[np.searchsorted(X, inside, "right") - 1]
    else:
        y = interpolate.CubicHermiteSpline(X, Y, slopes)(inside)
    return y + (extrapolation == STRAIGHT) * (u - inside) * np.where(u < 0, slopes[0], slopes[-1])


@pytest.mark.parametrize("kind", ["parameter", "constant"])
def test_each_smoothness_and_extrapolation(tmp_path, kind):
    kinds = [(s, e) for s in range(1, 7) for e in (HOLD, STRAIGHT, PERIODIC)]
    kinds = kinds[1::5] if kind == "parameter" else kinds[::2]
    given = np.c_[X, Y - (kind == "parameter") * np.eye(8)[3]]
    body = f"{kind} Real t[:, :] = {matrix(given)};" + "".join(
        f"""Curve c{s}{e}(table=t, smoothness={s}, extrapolation={e}, u=time - 1);
        Schedule s{s}{e}(table=t, smoothness={s}, extrapolation={e}, start=0.2, shift=1,
          events={1 if s in (LINEAR, CONSTANT) else 3});"""
        for s, e in kinds
    )
    time = np.arange(150) * 0.0417
    names = " ".join(f"c{s}{e}.y s{s}{e}.y" for s, e in kinds)
    parameters = {"t[4,2]": Y[3]} if kind == "parameter" else {}
    results = simulate(export(tmp_path, body), time, names, parameters)
    for pair, curve, schedule in zip(kinds, results[::2], results[1::2], strict=True):
        exact = expected(*pair, time - 1)
        assert_allclose([curve, schedule], [exact, exact * (time > 0.2)], atol=1e-9, err_msg=pair)


def test_jumps_and_spikes_are_events(tmp_path):
    rows = "[0, 0; 0.1, 0; 0.1, 2; 0.2, 2; 0.2, 0; 0.25, 0; 0.250001, 1e5; 0.250002, 0; 0.3, 0]"
    fmu = export(
        tmp_path,
        f"""Schedule each_row(table={rows}, extrapolation={PERIODIC});
        constant Real t[:, :] = [0, 0; 0.1, 1; 0.2, 1; 0.2, -1; 0.3, 0];
        Schedule at_jumps(table=t, extrapolation={PERIODIC}, events=2), single(table=[0, 4]);
        Curve stairs(table=[0, 0; 1, 1e5; 1.00001, 0; 2, 0], smoothness={CONSTANT}, u=time^2);
        Real area; equation der(area) = stairs.y;""",
    )
    time = np.arange(301) * 0.1
    names = "each_row.y each_row.area at_jumps.y at_jumps.area single.y area"
    y, area, jumping, other_area, single, stairs = simulate(fmu, time, names)
    assert_allclose(y, np.resize([0, 2, 0], 301), atol=1e-9)
    assert_allclose(jumping, np.resize([0, 1, -1], 301), atol=1e-9)
    assert_allclose([area[-1], other_area[-1], single[-1], stairs[-1]], [30, 10, 4, 0.5], rtol=1e-4)
    assert_allclose(simulate(fmu, [0.45, 0.5, 0.7], "each_row.y"), [2, 0, 2], atol=1e-9)


def test_a_table_that_forces_a_state_is_differentiated_row_by_row(tmp_path):
    fmu = export(
        tmp_path,
        f"""constant Real t[:, :] = {matrix(np.c_[X, Y])}; Real u = time, i = c.y, v = der(i);
        Curve c(table=t, u=u); Real j = noEvent(if u > 1 then 3*u - 2 else u), w = der(j);""",
    )
    time = np.arange(27) * 0.07
    slopes = (np.diff(Y) / np.diff(X))[np.searchsorted(X, time, "right") - 1]
    exact = [np.interp(time, X, Y), slopes, np.maximum(time, 3 * time - 2), 1 + 2 * (time > 1)]
    assert_allclose(simulate(fmu, time, "i v j w"), exact, atol=1e-9)


def test_two_inputs(tmp_path):
    x, y = np.array([0, 0.5, 1, 1.5, 2]), np.array([-1, 0, 1, 2.0])
    rough, smooth = RANDOM.normal(size=(5, 4)), np.outer(x**2, 1 + y**2)
    tables = [matrix(np.block([[0, y], [x[:, None], z]])) for z in (rough, smooth)]
    fmu = export(
        tmp_path,
        f"""Real a = time - 0.51, b = 0.5 + 1.4*sin(9*time); constant Real t[:, :] = {tables[1]};
        Surface flat(table={tables[0]}, u1=a, u2=b);
        Surface steps(table=t, u1=a, u2=b, smoothness={CONSTANT}, extrapolation={HOLD});
        Surface curved(table=t, u1=a, u2=b, smoothness={AKIMA}, extrapolation={HOLD});""",
    )
    a, b, flat, steps, curved = simulate(fmu, np.arange(100) * 0.03, "a b flat.y steps.y curved.y")
    bilinear = interpolate.RegularGridInterpolator((x, y), rough, "linear", False, None)
    assert_allclose(flat, bilinear(np.c_[a, b]), atol=1e-12)
    a = np.clip(a, 0, 2)
    assert_allclose(steps, (np.floor(2 * a) / 2) ** 2 * (1 + np.floor(b) ** 2), atol=1e-12)
    assert_allclose(curved, a**2 * (1 + b**2), atol=1e-12)  # on an even grid, Akima's is exact


def test_long_tables_from_files_are_packed_into_the_fmu(tmp_path):
    t = np.arange(5001) * 4e-4
    rows = np.c_[t, np.sin(314 * t), t**3]
    np.savetxt(tmp_path / "a.txt", rows, header="#1\ndouble wave(5001,3) # 2.5 kHz", comments="")
    np.savetxt(tmp_path / "a.csv", rows, delimiter=";", header="t;wave;cube", comments="")
    io.savemat(tmp_path / "a.mat", {"set": {"rows": rows}})
    body = f"""Schedule s(file="a.txt", name="wave");
        Curve c(file="a.csv", column=3, u(start=1), smoothness={AKIMA});
        Curve m(file="a.mat", name="set.rows", u=time, extrapolation={NONE});
        Real root = c.u; equation c.y = 0.1 + time;"""
    fmu = export(tmp_path, body)
    np.savetxt(tmp_path / "a.csv", rows * [1, 1, 8], delimiter=";", header="t", comments="")
    assert simulate(export(tmp_path, body), [0.9], "root") == pytest.approx(0.5)
    for path in tmp_path.glob("a.*"):
        path.unlink()
    time = np.linspace(0, 2, 38)
    wave, area, other, root = simulate(fmu, time, "s.y s.area m.y root")
    assert_allclose([wave, other], 2 * [np.interp(time, t, rows[:, 1])], atol=1e-10)
    assert area[-1] == pytest.approx(np.trapezoid(rows[:, 1], t), abs=1e-10)
    assert_allclose(root, np.cbrt(0.1 + time), atol=1e-7)
    with pytest.raises(Failure, match=r"of 'm' is read at 2\.\d+, but it spans only 0 to 2"):
        simulate(fmu, [0, 2.1], "m.y")


@pytest.mark.parametrize(
    ("part", "message"),
    [
        ("Curve c(u=time, table=[0, 1; 2, 1; 2, 3])", "first column must rise, but entry 3"),
        ("Schedule s(table=[0, 1; 2, 1; 1, 3])", "must not fall"),
        ("Curve c(u=time, table=[0, 1; 2, 1], column=3)", "no column 3"),
        ("Curve c(u=time)", "Nothing is in the table of 'c'"),
        ('Curve c(u=time, file="absent.txt", name="t")', r"absent\.txt"),
    ],
)
def test_a_faulty_table_is_refused(tmp_path, part, message):
    with pytest.raises(BuildError, match=message):
        export(tmp_path, f"{part};")


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.txt", "#1\ndouble tab(1,2)\n0 1", "no table 'tab1'.*tab"),
        ("a.txt", "#1\ndouble tab1(2,2)\n0 1\n2\ndouble b(1,1)\n4", "2 × 2 numbers, but has 3"),
        ("a.txt", "#1\ndouble tab1(1,2)\n0 nan", "row 1, column 2"),
        ("a.csv", "time,u\n0,1", "line 1, 'time' is no number.*nHeaderLines"),
        ("a.csv", "0,1\n1,2,3", "line 2 has 3 numbers"),
        ("a.mat", "0,1", "no MATLAB file"),
    ],
)
def test_a_faulty_file_is_refused(tmp_path, name, text, message):
    (tmp_path / name).write_text(text)
    with pytest.raises(BuildError, match=message):
        read_table(tmp_path / name, "tab1")
