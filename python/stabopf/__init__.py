"""The cheapest dispatch of a power grid that is also stable, verified."""
