"""Small-signal analysis: the modes of a grid at an operating point, and how dispatch moves them."""
