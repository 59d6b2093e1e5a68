"""The 13-node feeder against OpenDSS's power flow, and a nodal solution of its harmonics."""

import numpy as np
from library.circuits import SAMPLES, SHIFTS, phasors, run_grid, three
from numpy.testing import assert_allclose

BUSES = (632, 634, 671, 675)
VOLTAGES = three(*(f"v{bus}" for bus in BUSES))
# Ohms a mile at 60 Hz: the upper triangle, row by row.
CONFIGURATIONS = {
    601: ".3465+1.0179j .156+.5017j .158+.4236j .3375+1.0478j .1535+.3849j .3414+1.0348j",
    602: ".7526+1.1814j .158+.4236j .156+.5017j .7475+1.1983j .1535+.3849j .7436+1.2112j",
    603: "1.3294+1.3471j .2066+.4591j 1.3238+1.3569j",
    604: "1.3238+1.3569j .2066+.4591j 1.3294+1.3471j",
    605: "1.3292+1.3475j",
    606: ".7982+.4463j .3192+.0328j .2849-.0143j .7891+.4041j .3192+.0328j .7982+.4463j",
    607: "1.3425+.5124j",
}
LINES = [
    (650, 632, "abc", 601, 2000), (632, 670, "abc", 601, 667), (670, 671, "abc", 601, 1333),
    (632, 633, "abc", 602, 500), (632, 645, "bc", 603, 500), (645, 646, "bc", 603, 300),
    (671, 684, "ac", 604, 300), (684, 611, "c", 605, 300), (684, 652, "a", 607, 800),
    (671, 675, "abc", 606, 500),
]  # fmt: skip
LOADS = [
    (634, "a", 160, 110), (634, "b", 120, 90), (634, "c", 120, 90), (645, "b", 170, 125),
    (646, "bc", 230, 132), (652, "a", 128, 86), (671, "ab", 385, 220), (671, "bc", 385, 220),
    (671, "ca", 385, 220), (671, "ca", 170, 151), (675, "a", 485, 190), (675, "b", 68, 60),
    (675, "c", 290, 212), (611, "c", 170, 80), (670, "a", 17, 10), (670, "b", 66, 38),
    (670, "c", 117, 68),
]  # fmt: skip
BANKS = [(675, "a", 200), (675, "b", 200), (675, "c", 200), (611, "c", 100)]
DRIVES = {634: (150 * 480 / 4160, -0.2), 671: (40, -0.25), 675: (30, -0.3)}
NODES = sorted({(bus, p) for *ends, phases, _, _ in LINES for bus in ends for p in phases})
NODES += [(634, p) for p in "abc"]


def at(bus, phases="abc"):
    return np.eye(len(NODES))[[NODES.index((bus, p)) for p in phases]]


def harmonic_voltages(order):
    """Of the four buses. The 480 V side is solved at 4160 V."""

    def scaled(z):
        return z.real + 1j * order * z.imag

    taps = np.array([1.0625, 1.05, 1.06875])
    branches = [
        (at(650), np.diag(taps**2) * scaled(0.01 + 0.08j) * 4160**2 / 5e6),
        (at(671), 1e5 * np.eye(3)),
        (at(633) - at(634), np.eye(3) * scaled(0.011 + 0.02j) * 4160**2 / 500e3),
    ]
    for start, end, phases, configuration, feet in LINES:
        z = np.zeros((len(phases),) * 2, dtype=complex)
        z[np.triu_indices(len(z))] = list(map(complex, CONFIGURATIONS[configuration].split()))
        z = scaled(z + np.triu(z, 1).T) * feet / 5280
        branches.append((at(start, phases) - at(end, phases), z))
    for bus, phases, kw, kvar in LOADS:
        across = at(bus, phases[0]) - (at(bus, phases[1]) if phases[1:] else 0)
        square = 4160**2 / (1 if phases[1:] else 3) / 1e3
        branches += [(across, [[square / (kw / 2)]])]
        branches += [(across, [[scaled(square / (kw / 2 - 1j * kvar))]])]
    branches += [(at(bus, p), [[4160**2 / 3e3 / (1j * order * kvar)]]) for bus, p, kvar in BANKS]
    admittance = sum(across.T @ np.linalg.inv(z) @ across for across, z in branches)
    block = np.cos(order * np.pi / 6) / np.cos(np.pi / 6) / order
    drawn = sum(
        peak * block * np.exp(1j * order * (phase + SHIFTS)) @ at(bus)
        for bus, (peak, phase) in DRIVES.items()
    )
    v = np.linalg.solve(admittance, -drawn)
    return np.concatenate([at(bus) @ v * (480 / 4160 if bus == 634 else 1) for bus in BUSES])


def test_the_harmonics_are_those_of_a_nodal_solution():
    orders = np.array([5, 7, 11, 13, 17, 19, 23, 25])
    actual = phasors(run_grid("Ieee13", 6, 60.0).read(*VOLTAGES), SAMPLES, orders)
    assert_allclose(actual.T, [harmonic_voltages(order) for order in orders], atol=1e-3)


def test_the_fundamental_is_that_of_opendss():
    """From EPRI's model, at the published taps, with every load as a constant impedance."""
    per_unit = [
        [1.0214, 1.0388, 1.0191],
        [0.9947, 1.0176, 0.9978],
        [0.9904, 1.0487, 0.9816],
        [0.9842, 1.0508, 0.9799],
    ]
    degrees = [
        [-2.38, -121.86, 117.8],
        [-3.1, -122.38, 117.32],
        [-5.09, -122.55, 116.08],
        [-5.33, -122.72, 116.08],
    ]
    stiff = {"V_s": 115e3 * np.sqrt(2 / 3), "substation.r": 1e-5, "substation.x": 8e-5}
    v = phasors(run_grid("Ieee13", 6, 60.0, drives=0.0, **stiff).read(*VOLTAGES))[:, 0]
    rated = np.repeat([4160, 480, 4160, 4160], 3) * np.sqrt(2 / 3)
    assert_allclose(abs(v) / rated, np.ravel(per_unit), atol=3e-4)
    assert_allclose(np.angle(v, deg=True), np.ravel(degrees), atol=0.03)
