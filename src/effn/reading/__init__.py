"""Users' files as tables, hauls and fitted compositions."""
