"""The methods that find a secure dispatch, and the verification of their answers."""
