"""What every result shares: its class, its files, its page and the style of its plots."""
