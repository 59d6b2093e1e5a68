"""Flatten a Modelica class with rumoca."""
