"""Decides whose wish an LED shows: the bottom layer, a claim, a scene or the mode. No I/O."""
