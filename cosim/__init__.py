"""Study harmonics in power grids: Modelica, FMUs and limit cycle model predictive control."""

__version__ = "0.1.0"
