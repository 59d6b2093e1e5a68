"""The keys that `cosim init` proposes from a model's names, units and trial run."""

import re
import tomllib

import pytest

from cosim.export import build
from cosim.plant import describe
from cosim.plant.guess import guess_scenario
from cosim.plant.template import scenario_text
from cosim.scenario import Scenario

LINKED = """model Plant
  input Real {command};
  output Real i_grid(unit="A") = i_load - i_inv, i_load(unit="A") = 20*sin(x) + 4*sin(5*x);
  output Real i_inv(unit="A") = {current}, u_pcc(unit="V") = 325*sin(x);
  output Real v_link(unit="V", start=700, fixed=true);
  Real x = 314.159*time + 1;
equation
  2e-3*700*der(v_link) = -u_pcc*i_inv + {loop}*(700 - v_link);
end Plant;"""


def proposed(source):
    """The scenario's text, its [controller], and that table with the commented keys too."""
    description = describe(build(source))
    text = scenario_text(description, guess_scenario(description), {"model": str(source)})
    offered = re.sub(r"(?m)^# (?=\w+ = )", "", text[text.index("[controller]") :])
    Scenario(**{**tomllib.loads(text), **tomllib.loads(offered)})
    return text, tomllib.loads(text)["controller"], tomllib.loads(offered)["controller"]


@pytest.mark.parametrize("loop", [0, 100])
def test_a_link_is_held_only_if_it_has_no_loop(tmp_path, loop):
    text = LINKED.format(command='i_ref(unit="A")', current="i_ref", loop=loop)
    (tmp_path / "Plant.mo").write_text(text)
    _, chosen, offered = proposed(tmp_path / "Plant.mo")
    assert (chosen["voltage"], chosen["measure"]) == (["u_pcc"], ["i_load"])
    assert (offered["hold"], offered["power_factor"]) == ({"v_link": 700}, 1)
    assert ("hold" in chosen) == (loop == 0)
    assert not {"power_factor", "filter_current"} & chosen.keys()


def test_a_modulation_index_gets_the_filters_current_named(tmp_path):
    text = LINKED.format(command="m(min=-1, max=1)", current="30*m", loop=0)
    (tmp_path / "Plant.mo").write_text(text)
    _, chosen, _ = proposed(tmp_path / "Plant.mo")
    assert (chosen["filter_current"], chosen["input_limit"]) == (["i_inv"], 1)


def test_a_feeder_gets_all_its_filters_and_buses():
    text, chosen, offered = proposed("Cosim.Grids.Ieee13")
    assert len(tomllib.loads(text)["plant"]["input"]) == len(offered["limit"]) == 6
    assert chosen["shape"] == [f"v{bus}[{k}]" for bus in (632, 634, 671, 675) for k in (1, 2, 3)]
    assert len(offered["weights"]) == 12


def test_a_series_filter_shapes_the_loads_voltage_and_own_parameters_come_first():
    text, chosen, offered = proposed("Cosim.Grids.Restorer")
    assert (chosen["shape"], offered["amplitude"]) == (["v_load"], 312)
    own, of_parts = text.split("## Of its parts")
    assert "# sag_depth" in own and '"filter.' not in own and '"filter.L1"' in of_parts
