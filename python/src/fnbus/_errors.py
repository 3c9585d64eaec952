"""What the package raises."""


class Error(Exception):
    """The simulator has refused something, or has ended. The text is its own message."""


class Timeout(Error, TimeoutError):
    """Something has not happened in time."""
