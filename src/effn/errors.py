"""The one error and the one warning that effn addresses to its users."""


class InputError(ValueError):
    """Input that effn cannot use. The message names the cause and the remedy."""


class EffnWarning(UserWarning):
    """Something the user should know about a result that was still produced."""
