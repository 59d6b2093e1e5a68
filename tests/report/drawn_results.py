"""Results with closed-form signals, as version 1 of the folder has them, and a page's reader."""

import base64
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np
import pandas as pd

from cosim import Result, Scenario


def wave(time, amplitude, harmonics=None, shift=0.0):
    """A 50 Hz sine with `harmonics`, {order: share of the fundamental}."""
    angle = 2 * np.pi * 50 * time - shift
    shares = {1: 1.0, **(harmonics or {})}
    return amplitude * sum(share * np.sin(order * angle) for order, share in shares.items())


def filtered(shape=("i_g",), inputs=("i_c",), stop=0.1, rate=10_000, **changes):
    """10 A with 30 % of order 5 and 40 % of order 7, of which a hundredth is left after 20 ms."""
    time = np.arange(round(stop * rate) + 1) / rate
    left = np.where(time < 0.02, 1.0, 0.01)
    apart = np.pi / 2 if len(shape) == 2 else 2 * np.pi / 3
    off, on = {"time": time}, {"time": time}
    for at, name in enumerate(inputs):
        off[name] = 0 * time
        on[name] = (1 - left) * wave(time, 10, {1: 0, 5: 0.3, 7: 0.4}, at * apart)
    for at, name in enumerate(shape):
        off[name] = wave(time, 10, {5: 0.3, 7: 0.4}, at * apart)
        on[name] = wave(time, 10, {5: 0.3 * left, 7: 0.4 * left}, at * apart)
    return result_of(pd.DataFrame(on), pd.DataFrame(off), shape, inputs, **changes)


def result_of(on, off, shape=(), inputs=(), overrides=None, **entries):
    scenario = Scenario(
        plant={"model": "feeder.fmu", "input": list(inputs)},
        controller={"type": "lcmpc" if inputs else "none", "shape": list(shape)},
        simulation={"stop": max(0.1, float(on["time"].max())) if len(on) else 0.1},
    ).updated(overrides or {})
    solves = 5 if inputs else 0
    summary = {
        "format_version": 1,
        "verdict": "improved" if inputs else "uncontrolled",
        "failure": None,
        "warnings": [],
        "notes": [],
        "thd_percent": {},
        "filter": {name: {"peak": 6.9, "settled_peak": 6.8, "settled_rms": 3.5} for name in inputs},
        "timing": {
            "solve_median_s": 1.5e-4 if solves else None,
            "solve_p99_s": 2.5e-3 if solves else None,
            "solves": solves,
            "setup_s": 0.1,
            "loop_s": 0.2,
            "steps": 1000,
            "solve_percentiles_s": np.linspace(1e-4, 2e-4, 101).tolist() if solves else [],
        },
        "scenario": scenario.to_dict(),
        "signals": {"input": list(inputs), "replay": [], "shape": list(shape)},
        "units": {name: "V" if name.startswith("v") else "A" for name in on.columns[1:]},
        "plant": {
            "name": "Feeder",
            "tool": "a tool",
            "fmi_version": "2.0",
            "interface": "co-simulation",
            "digest": "0123abcd",
        },
        "versions": {"cosim": "0.1.0", "fmpy": "0.3.32"},
        "controller": {},
    }
    return Result(on, off, summary | entries)


class Page(HTMLParser):
    """What a browser would find in a folder's report.html."""

    def __init__(self, folder):
        super().__init__()
        self.tags, self.addresses, self.rows, self.texts = set(), [], [], {}
        self._open = []
        self.feed((folder / "report.html").read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.addresses += [value for name, value in attributes if name in ("src", "href")]
        if tag in ("meta", "img"):
            return
        self._open.append(tag)
        self.texts.setdefault(tag, []).append("")
        if tag == "tr":
            self.rows.append([])

    def handle_endtag(self, tag):
        assert self._open.pop() == tag
        if tag in ("th", "td"):
            self.rows[-1].append(self.texts[tag][-1])

    def handle_data(self, data):
        for tag in set(self._open):
            self.texts[tag][-1] += data

    @property
    def text(self):
        return self.texts["body"][0]

    @property
    def verdict(self):
        return self.texts["h2"][0]

    def rows_of(self, name):
        return [row[1:] for row in self.rows if row[0] == name]

    @property
    def figures(self):
        return [base64.b64decode(address.partition(",")[2]) for address in self.addresses]


def words_in(svg):
    return [text.text for text in ElementTree.fromstring(svg).iterfind(".//{*}text")]
