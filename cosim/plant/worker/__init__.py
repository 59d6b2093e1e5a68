"""The process in which an FMU's native code runs. Only this package steps with fmpy."""
