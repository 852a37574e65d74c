"""The names of methods and waveforms. The command lists them without importing the numerics."""

PAPER_METHODS = ("critical_time", "extrapolate")
METHODS = ("auto", "edge", "continuation", *PAPER_METHODS, "phase_slope", "peak", "minimum_phase")
WAVEFORMS = ("step", "impulse", "pulse", "impedance")
