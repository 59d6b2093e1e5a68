"""The co-simulation master: it joins a scenario's plant and controller, and logs them."""

from cosim.master.runs import run

__all__ = ["run"]
