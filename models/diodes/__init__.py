"""Equivalent-circuit models of photovoltaic cells and modules."""

from models.diodes.model import DoubleDiode, SingleDiode, TripleDiode

DIODES = (SingleDiode, DoubleDiode, TripleDiode)
