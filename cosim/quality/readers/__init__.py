"""Readers for text tables, COMTRADE, Modelica results and our own result folders."""
