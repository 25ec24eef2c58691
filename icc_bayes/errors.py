"""The error and the warning that users can catch."""


class DataError(ValueError):
    """Data, a file or a setting that cannot be used. The message names the cause and the remedy."""


class IccWarning(UserWarning):
    """A number was returned but is doubtful. The same text is in the result's ``notes``."""
