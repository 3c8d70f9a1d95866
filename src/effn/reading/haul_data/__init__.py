"""The steps from a table to haul data. `effn.io.read_hauls` puts them together."""
