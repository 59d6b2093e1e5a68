"""The tables of the Modelica Standard Library, as formulas over stored numbers."""
