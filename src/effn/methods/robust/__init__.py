"""Candy's equation with its parts pooled over years. The card is in models/robust."""
