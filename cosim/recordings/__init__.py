"""Readers for text tables, COMTRADE, Modelica results and our own result folders."""

from cosim.recordings.recording import Recording, read_recording
from cosim.recordings.source import ReadOptions

__all__ = ["ReadOptions", "Recording", "read_recording"]
