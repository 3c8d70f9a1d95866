"""The steps from a table to haul data. `effn.reading.read_hauls` puts them together."""
