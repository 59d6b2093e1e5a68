"""A scenario: the plant, the controller and the run, checked before any work is done."""

from cosim.scenario.loading import bundled_scenarios, load_scenario
from cosim.scenario.schema import Scenario

__all__ = ["Scenario", "bundled_scenarios", "load_scenario"]
