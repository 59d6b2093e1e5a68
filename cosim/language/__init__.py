"""Modelica text to the flat model."""
