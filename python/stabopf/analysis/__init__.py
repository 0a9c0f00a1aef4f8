"""What a case does at an operating point: power flow, modes, simulation."""
