"""The steps from a user's file to cells of text. `effn.reading.table` puts them together."""
