"""Settings as environment variables, for a test's child processes."""

import json

from pydantic import SecretStr


def as_environment(settings):
    """Secrets included."""
    changed = settings.model_dump(exclude_unset=True)
    return {
        f"ALPSHAKE_{key.upper()}": json.dumps(value, default=_plain)
        if isinstance(value, dict)
        else _plain(value)
        for key, value in changed.items()
        if value is not None
    }


def _plain(value):
    return value.get_secret_value() if isinstance(value, SecretStr) else str(value)
