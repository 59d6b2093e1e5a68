"""The earlier home of names that have moved."""

from cosim.studies.single import Result, load_result

__all__ = ["Result", "load_result"]
