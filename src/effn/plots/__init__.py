"""Each figure of the reports, as a function that takes a result and Matplotlib axes."""

__all__: list[str] = []
