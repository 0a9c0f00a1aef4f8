"""MATLAB data files. Source text is parsed and its arithmetic evaluated here; nothing is ever executed."""
