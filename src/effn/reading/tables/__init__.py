"""The steps from a user's file to cells of text. `effn.io.table` puts them together."""
