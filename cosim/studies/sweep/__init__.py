"""Studies: many runs of one scenario, in processes here or on a cluster. See `study.run_sweep`."""
