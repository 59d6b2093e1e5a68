"""WAV files, as sound cards and some oscilloscopes write them, read by scipy."""

import warnings

import numpy as np

from cosim.recordings.source import Content, Source


def read_wav(source: Source) -> Content:
    from scipy.io import wavfile

    with warnings.catch_warnings(record=True, action="always") as said, source.reading("WAV"):
        rate, samples = wavfile.read(source.file)
    if rate <= 0 or not samples.size:
        raise source.error("it states no rate, or holds no samples.")
    if any("EOF" in str(warning.message) for warning in said or ()):
        source.notes.append("The file is cut short. What it holds is read.")
    tracks = samples.reshape(len(samples), -1).T
    source.require_size(len(samples), len(tracks))
    columns = {}
    for number, track in enumerate(tracks, 1):
        values = columns[f"channel{number}"] = track.astype(float)
        if track.dtype.kind in "iu":
            full_scale = 2.0 ** (8 * track.itemsize - 1)
            values -= full_scale * (track.dtype.kind == "u")
            values /= full_scale
            if np.mean(np.abs(values) >= 1 - max(1 / full_scale, 2.0**-23)) > 0.02:
                source.notes.append(f"'channel{number}' is clipped, which adds to its THD.")
    source.notes.append("A WAV file has no units. Its full scale is taken as 1.")
    return Content(np.arange(len(samples)) / rate, columns, {})
