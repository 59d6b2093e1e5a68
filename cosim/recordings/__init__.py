"""Readers for users' files: text tables, workbooks, COMTRADE, MATLAB, TDMS, WAV and SPICE."""

from cosim.recordings.recording import Recording, read_recording
from cosim.recordings.source import ReadOptions

__all__ = ["ReadOptions", "Recording", "read_recording"]
