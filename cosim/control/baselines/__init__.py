"""The controllers that LCMPC is held against.

They share its probed model, its alias-free sensor and its frequency tracking, so that a comparison
shows the control laws and not what surrounds them.
"""
