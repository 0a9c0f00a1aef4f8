"""Stability criteria: each assesses an operating point and linearises its margin there."""
