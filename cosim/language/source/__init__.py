"""Find, outline and stage the Modelica files of a build, without any compiler."""
