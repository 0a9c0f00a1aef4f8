"""Typed, immutable records: the network, its dynamics, operating points and contingencies."""
