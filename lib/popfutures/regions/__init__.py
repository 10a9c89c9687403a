"""The regions of a country, each descended from a trajectory of their parent."""
