"""Modelica text to a syntax tree (specification, chapter 2 and appendix A)."""
