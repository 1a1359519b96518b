"""Why a record cannot be read or written."""


class StoreError(Exception):
    """`path` is the request's field that is to blame, if one is."""

    def __init__(self, message: str, path: str = "") -> None:
        super().__init__(message)
        self.message = message
        self.path = path


class NotFoundError(StoreError):
    """No such record for this client. Another client's record looks the same."""

    def __init__(self, kind: str, id: str, path: str = "") -> None:
        super().__init__(f"no {kind} has the id {id!r}; it may have expired", path)


class ConflictError(StoreError):
    """The record is not in a state to serve this request."""


class QueueFullError(StoreError):
    """The client has as many unfinished jobs as it may."""


class KeyReusedError(StoreError):
    """An idempotency key came with a different request before."""

    def __init__(self, key: str, job_id: str) -> None:
        super().__init__(f"{key!r} was used with a different request", "Idempotency-Key")
        self.job_id = job_id


class NoBookError(StoreError):
    """No such book for this client, or nothing of that name in it."""


class BookExistsError(StoreError):
    """A restore never replaces a book."""

    def __init__(self, name: str) -> None:
        super().__init__(f"there is a book called {name!r} already: delete it, or choose another name")


class VersionError(StoreError):
    """A write was meant for another version."""


class UnconditionalError(StoreError):
    """A write that replaces something did not say which version."""
