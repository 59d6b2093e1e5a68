"""The controllers that LCMPC is held against.

Those that act once a period share its probed model and its estimator, so that a comparison shows
the control laws. Those that act at every step have a PLL of their own, as in the literature.
"""
