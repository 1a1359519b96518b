"""JSON logs on standard error, one event a line."""

import logging
import sys
import traceback

import structlog
from structlog.typing import EventDict, Processor


def configure_logs(level: str) -> None:
    """Sends our events, and the libraries' warnings, through one formatter."""
    fields: list[Processor] = [
        structlog.contextvars.merge_contextvars,
        structlog.processors.add_log_level,
        structlog.processors.TimeStamper(fmt="iso", key="time"),
        _describe_exception,
    ]
    structlog.configure(
        processors=[*fields, structlog.processors.JSONRenderer()],
        wrapper_class=structlog.make_filtering_bound_logger(level),
        logger_factory=structlog.WriteLoggerFactory(sys.stderr),
    )
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(
        structlog.stdlib.ProcessorFormatter(structlog.processors.JSONRenderer(), foreign_pre_chain=fields)
    )
    logging.basicConfig(handlers=[handler], level="ERROR" if level == "error" else "WARNING", force=True)
    logging.captureWarnings(True)


def _describe_exception(_logger: object, _method: str, event: EventDict) -> EventDict:
    """Keeps an exception's type and frames, and drops its message, which may quote a trade."""
    if info := event.pop("exc_info", None):
        kind, _, frames = info if isinstance(info, tuple) else sys.exc_info()
        event["exception"] = kind and kind.__name__
        event["frames"] = [f"{f.filename}:{f.lineno} {f.name}" for f in traceback.extract_tb(frames)]
    return event
