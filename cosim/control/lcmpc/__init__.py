"""Limit cycle MPC for a plant that it has no equations for."""
