"""The errors that users see. Anything else that escapes is a fault of ours."""


class RulebookError(Exception):
    """Unusable input or call. The message gives the place, the cause and, where known, the fix."""

    exit_status = 2


class DataError(RulebookError):
    """A table is missing, unreadable, or holds a value that would make a result wrong."""


class UnmetRulesError(RulebookError):
    """The rules and the data are both sound, but the rules cannot be met on this data."""

    exit_status = 1
