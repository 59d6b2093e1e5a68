"""Bring the equations to the form that the runtime integrates."""
