"""The one error that is the user's to fix."""


class InputError(ValueError):
    """Bad input. The message names the file or value, and the cause, in one line.

    >>> import alpshake
    >>> alpshake.response_spectrum([0, 1], dt_s=0, periods_s=[1])
    Traceback (most recent call last):
    alpshake.errors.InputError: the sample interval must be positive, not 0
    """


class DamagedFileError(InputError):
    """A file that alpshake wrote is no longer as it was. In a service, no client is to blame."""
