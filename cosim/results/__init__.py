"""What a run gives, how it is measured, and the folder that it is stored in."""
