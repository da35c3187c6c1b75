"""Strict models of the chips, at the byte and pin level. They share no code with the drivers."""
