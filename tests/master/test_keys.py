"""From the keys of [controller] to the `Setup` that a controller is given."""

import pickle

import numpy as np
import pytest

import cosim
from cosim.master.controllers import make_setup
from cosim.master.rig import bind

MODEL = """
model Arrays
  input Real u[3];
  output Real i[3] = u;
  output Real v[3] = 2 * u;
  output Real i_f[3] = 3 * u;
  output Real v_dc = time;
end Arrays;
"""


@pytest.fixture(scope="module")
def setup(tmp_path_factory):
    model = tmp_path_factory.mktemp("keys") / "Arrays.mo"
    model.write_text(MODEL)

    def make(**keys):
        scenario = cosim.Scenario(
            plant={"model": model, "input": "u"},
            controller={"type": "own.py:Own", "shape": "i", **keys},
        )
        return make_setup(bind(scenario), None)

    return make


def test_arrays_expand_and_named_signals_are_measured(setup):
    made = setup(
        measure="v[2]", voltage="v", hold={"v_dc": 800}, filter_current="i_f", amplitude=5, limit=9
    )
    assert made.measure == ("v[2]", "v[1]", "v[3]", "v_dc", "i_f[1]", "i_f[2]", "i_f[3]")
    assert made.columns(made.voltage) == [4, 3, 5]
    assert (made.amplitude, made.hold, made.feedback) == ((5, 5, 5), {"v_dc": 800}, True)
    assert list(made.limits) == [9, 9, 9]
    assert np.isinf(made.input_limits).all()


def test_a_list_of_limits_still_reads_as_one_safe_number(setup):
    made = setup(limit=[4, 2.0, 3], rms_limit=[1])
    assert isinstance(made.limit, float)
    assert (made.limit, made.rms_limit) == (2, 1)
    assert list(pickle.loads(pickle.dumps(made)).input_limits) == [4, 2, 3]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"amplitude": [1, 2]}, "amplitude: .* each of the 3 shaped signals, not 2"),
        ({"weights": 1}, "weights: .* each of the 3 shaped signals, not 1"),
        ({"voltage": "v[1]"}, "voltage: give one name for each"),
        ({"limit": [1, 2]}, "limit: .* each of the 3 inputs"),
        ({"limit": [1, -2, 3]}, "limit: must be greater than 0, not -2"),
        ({"limit": "high"}, "limit: must be of type number"),
        ({"hold": {"vdc": 1}}, "hold: .* Did you mean 'v_dc'"),
        ({"hold": {"u": 1}}, "hold: .* own input"),
        ({"filter_current": "i"}, "filter_current: .* controller.shape as well"),
        ({"power_factor": 0.9}, "power_factor: this needs controller.voltage"),
        ({"voltage": "v", "power_factor": 1.1}, "power_factor: must be less"),
        ({"input_limit": 1}, "input_limit: this needs controller.filter_current"),
        ({"orders": [5, 11], "harmonics": 7}, "orders: 11 is above"),
        ({"orders": [5, 100]}, "orders: .* half the sampling rate"),
        ({"type": "published", "hold": {"v_dc": 1}}, "hold: the published controller does not"),
        ({"type": "published", "feedback": True}, "feedback: the published controller does not"),
        ({"type": "published", "limit": [1, 2, 3]}, "limit: .* different value for each"),
    ],
)
def test_a_key_that_does_not_fit_is_named(setup, keys, message):
    with pytest.raises(cosim.InputError, match=f"controller.{message}"):
        setup(**keys)
