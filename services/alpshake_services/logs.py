"""Logs on standard error: a JSON object a line for programs, plain text on a terminal."""

import logging
import sys
from typing import Any

import structlog
from structlog.typing import Processor

from alpshake.settings import Settings
from alpshake.settings.fdsn import without_logins

# These narrate every request or task, with addresses that may hold a secret.
_CHATTY = (
    "alembic",
    "apprise",
    "botocore",
    "celery",
    "httpcore",
    "httpx",
    "kombu",
    "numba",
    "pyogrio",
    "websockets",
)


class _Formatter(structlog.stdlib.ProcessorFormatter):
    def format(self, record: logging.LogRecord) -> str:
        return without_logins(super().format(record))


def set_up_logging(settings: Settings, process: str) -> None:
    """Send structlog's and the libraries' lines to one handler, each with its bound ids."""

    def add_process(_: object, __: str, line: Any) -> Any:
        return {**line, "process": line.get("process", process)}

    shared: list[Processor] = [
        structlog.contextvars.merge_contextvars,
        structlog.stdlib.add_log_level,
        structlog.processors.TimeStamper(fmt="iso", key="time"),
    ]
    structlog.configure(
        processors=[*shared, structlog.stdlib.ProcessorFormatter.wrap_for_formatter],
        logger_factory=structlog.stdlib.LoggerFactory(),
        wrapper_class=structlog.make_filtering_bound_logger(settings.jobs.log_level),
    )
    last: list[Processor] = [_Formatter.remove_processors_meta, add_process, *_renderers(settings)]
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(_Formatter(foreign_pre_chain=shared, processors=last))
    logging.basicConfig(handlers=[handler], level=settings.jobs.log_level.upper(), force=True)
    logging.captureWarnings(True)
    for name in _CHATTY:
        logging.getLogger(name).setLevel(max(logging.WARNING, logging.root.level))


def _renderers(settings: Settings) -> list[Processor]:
    style = settings.jobs.log_format
    if style == "text" or (style == "auto" and sys.stderr.isatty()):
        # The plain traceback shows no local variables, which may be secrets.
        text = structlog.dev.ConsoleRenderer(
            colors=sys.stderr.isatty(),
            timestamp_key="time",
            exception_formatter=structlog.dev.plain_traceback,
        )
        return [text]
    return [
        structlog.processors.format_exc_info,
        # "event" would be taken for the earthquake.
        structlog.processors.EventRenamer("message"),
        structlog.processors.JSONRenderer(),
    ]
