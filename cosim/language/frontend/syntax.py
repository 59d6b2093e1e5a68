"""The flat model's former home."""

from cosim.language.flat import *  # noqa: F403
