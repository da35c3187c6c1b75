"""Turns waveforms into what a chip is to hold. No I/O; the caller tells the time."""
