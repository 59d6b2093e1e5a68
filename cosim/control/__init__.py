"""Controllers. They work on arrays, and know no FMU, Modelica or terminal."""
