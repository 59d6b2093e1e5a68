"""Write an FMU's C code and its description."""
