"""Chip drivers: registers and frames. They block, so they run on a bus worker."""
