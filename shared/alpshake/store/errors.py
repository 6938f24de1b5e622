"""What the store raises."""

from alpshake.errors import InputError


class NotFoundError(InputError):
    """No such event, version or file."""


class ConflictError(InputError):
    """The event has changed since the operator looked at it."""


class StorageError(Exception):
    """The database or the file store is unreachable or full. The same call may work later."""
