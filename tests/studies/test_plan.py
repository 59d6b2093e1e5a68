"""Which cases a study has. Nothing is run here."""

import itertools
import json
import random
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from cosim import InputError, load_scenario
from cosim.studies.sweep.study import plan_study
from cosim.studies.sweep.table import spelled
from cosim.studies.sweep.values import parse_values

R1, R2 = "plant.parameters.R1", "plant.parameters.R2"


def cases(source="paper", vary=None, draw=None, fixed=None, **settings):
    plan = plan_study(source, vary or {}, draw or {}, fixed, **settings).plan
    return [plan.overrides(number) for number in range(len(plan))]


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("1,-2.5, 1e-4", [1, -2.5, 1e-4]),
        ("none,lcmpc,true", ["none", "lcmpc", True]),
        ("[1,2],[3, 4],[]", [[1, 2], [3, 4], []]),
        ("""'a,b',"c,]\\"",d""", ["a,b", 'c,]"', "d"]),
        ("[i_l,v_c],[i[1]],i[2]", [["i_l", "v_c"], ["i[1]"], "i[2]"]),
        ("{a=1,b='x,y'},2", [{"a": 1, "b": "x,y"}, 2]),
        (r"it's.csv,C:\data\Bob's file.csv", ["it's.csv", r"C:\data\Bob's file.csv"]),
    ],
)
def test_values_split_at_the_outer_commas(text, values):
    assert json.dumps(parse_values(text)) == json.dumps(values)


@pytest.mark.parametrize("text", ["", "1,,2", "1,", "[1,2", "1],[2", "[" * 5000 + "]" * 5000])
def test_malformed_values_are_refused(text):
    with pytest.raises(InputError):
        parse_values(text)


def test_a_list_reads_back_from_its_cell():
    chance = random.Random(1)

    def value(depth):
        if depth and chance.random() < 0.4:
            return [value(depth - 1) for _ in range(chance.randrange(4))]
        word = "".join(chance.choices("a,[]{}'\"\\= µ", k=4))
        return chance.choice([word, chance.random(), -3, True, {word: 1}])

    for _ in range(300):
        lists = [[value(2)] for _ in range(3)]
        assert parse_values(",".join(map(spelled, lists))) == lists


def test_a_grid_has_every_combination_with_the_last_key_fastest():
    found = cases(vary={R1: np.array([1.0, 2.0]), R2: range(3)})
    assert [(case[R1], case[R2]) for case in found] == list(itertools.product([1, 2], range(3)))


@pytest.mark.parametrize(
    ("text", "law"),
    [
        ("uniform(70, 130)", stats.uniform(70, 60)),
        ("normal(-5, 2)", stats.norm(-5, 2)),
        ("loguniform(1e-3, 10)", stats.loguniform(1e-3, 10)),
    ],
)
def test_draws_follow_their_distribution_independently(text, law):
    found = cases(draw={R1: text, R2: text}, cases=3000)
    first, second = ([case[key] for case in found] for key in (R1, R2))
    assert stats.kstest(first, law.cdf).pvalue > 0.001
    assert stats.spearmanr(first, second).pvalue > 0.001


@pytest.mark.parametrize("given", ["integer(-1, 2)", [-1, 0, 1, 2]])
def test_whole_numbers_and_choices_are_equally_likely(given):
    found = [case[R1] for case in cases(draw={R1: given}, cases=2000)]
    assert set(found) == {-1, 0, 1, 2} and {type(value) for value in found} == {int}
    assert stats.chisquare(np.unique(found, return_counts=True)[1]).pvalue > 0.001


def test_a_draw_depends_only_on_seed_key_and_number():
    def draws(**study):
        return [case[R1] for case in cases(**study)]

    law = {R1: "uniform(0, 1)"}
    few = draws(draw=law, cases=3, seed=7)
    assert draws(draw={R2: "normal(0, 1)", **law}, cases=9, seed=7)[:3] == few
    assert draws(vary={R2: [1, 2]}, draw=law, cases=3, seed=7) == few * 2
    assert not set(draws(draw=law, cases=3, seed=8)) & set(few)
    # Stored studies rely on this: printf '7 0 plant.parameters.R1' | sha256sum
    assert few[0] == pytest.approx(0x1DDFDF38E3A3 / 2**48, abs=1e-11)


@pytest.mark.parametrize(
    ("study", "words"),
    [
        ({}, "nothing to vary"),
        ({"vary": {R1: []}}, "between 1 and"),
        ({"vary": {R1: 70}}, "list of values"),
        ({"vary": {R1: itertools.count()}}, "between 1 and"),
        ({"vary": {R1: range(1000), R2: range(1000)}}, "1,000,000 cases, and the limit"),
        ({"draw": {R1: "uniform(0, 1)"}, "cases": 10**30}, "the limit is 100,000"),
        ({"draw": {R1: "uniform(0, 1)"}, "cases": 0}, "sweep.cases"),
        ({"draw": {R1: "unifrom(0, 1)"}}, "Did you mean 'uniform'"),
        ({"draw": {R1: "uniform(2, 1)"}}, "low < high"),
        ({"draw": {R1: "uniform(0, inf)"}}, "low < high"),
        ({"draw": {R1: "loguniform(0, 1)"}}, "0 < low"),
        ({"draw": {R1: "normal(1)"}}, "mean, deviation"),
        ({"draw": {R1: "integer(0, 2.5)"}}, "whole numbers"),
        ({"vary": {R1: [1]}, "draw": {'plant.parameters."R1"': [1]}}, "varied twice"),
        ({"vary": {R1: [1]}, "fixed": {R1: 2}}, "both set and varied"),
        ({"vary": {R1: [1]}, "cases": 5}, "no key is drawn"),
        ({"vary": {R1: [1]}, "timeout": 0}, "sweep.timeout"),
    ],
)
def test_a_bad_plan_is_refused(study, words):
    with pytest.raises(InputError, match=words):
        cases(**study)


@pytest.fixture
def stored(tmp_path):
    path = tmp_path / "study.toml"
    path.write_text("""
        plant.model = "a.fmu"
        controller.type = "none"
        [sweep]
        cases = 2
        [sweep.vary]
        plant.model = ["b.fmu", "Cosim.Grids.Paper"]
        "plant.parameters.load.R" = [1, 2, 3]
        [sweep.draw]
        plant.parameters.R1 = "uniform(0, 1)"
    """)
    return path


def test_a_stored_study_finds_files_beside_its_scenario(stored):
    found = cases(stored)
    assert len(found) == 12
    assert Path(found[0]["plant.model"]) == stored.with_name("b.fmu")
    assert found[-1]["plant.model"] == "Cosim.Grids.Paper"
    with pytest.raises(InputError, match="relative to the scenario's file"):
        cases(load_scenario(stored))


def test_arguments_take_the_place_of_stored_keys(stored):
    found = cases(stored, vary={R1: [5], R2: [6]}, fixed={"plant.model": "c.fmu"})
    assert found == [{"plant.parameters.load.R": r, R1: 5, R2: 6} for r in (1, 2, 3)]
