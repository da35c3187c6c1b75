"""Strict models of the chips, at the byte and pin level. Of the drivers they use only the table of models."""
