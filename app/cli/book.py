"""A stored book, as the commands see it."""

from typing import Any

from app.cli.client import RefusedError, Service, Versioned, segment


class Book:
    def __init__(self, service: Service, name: str) -> None:
        self.service, self.name, self.path = service, name, f"books/{segment(name)}"

    def set_path(self, id: str) -> str:
        return f"{self.path}/netting-sets/{segment(id)}"

    def trade_path(self, id: str, trade: str) -> str:
        return f"{self.set_path(id)}/trades/{segment(trade)}"

    def find(self) -> Versioned:
        """Its settings and market; none, at version 0, if there is no such book."""
        try:
            return self.service.read(self.path)
        except RefusedError as refusal:
            if refusal.status != 404:
                raise
            return Versioned(0, {})

    def ranked(self) -> list[Any]:
        return list(self.service.pages(f"{self.path}/netting-sets", "netting_sets", limit=1000))
