"""LCMPC as Cateriano Yáñez, Lichtenberg, Pangalos and Sanchis Sáez published it."""

from cosim.control.published.controller import PublishedLcmpc

__all__ = ["PublishedLcmpc"]
