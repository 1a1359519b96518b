"""Whatever takes time to fit is cached by a hash of all that it depends on."""

import json
from collections.abc import Callable, Mapping, Sequence
from datetime import date
from typing import Any, Protocol

import numpy as np

from app.engine import ENGINE_VERSION
from app.engine.market.curve import Curve
from app.schemas.base import content_hash


class CurveCache(Protocol):
    def get(self, keys: Sequence[str]) -> list[str | None]: ...

    def put(self, curves: Mapping[str, str]) -> None: ...


class Fits:
    """Those met so far, in front of the cache, if there is one."""

    def __init__(self, as_of: date, cache: CurveCache | None, known: Mapping[str, Any] | None = None) -> None:
        self._as_of, self._cache, self._known = as_of, cache, dict(known or {})
        self.computed = False

    def in_memory(self) -> "Fits":
        """For bumped markets, which would only crowd the cache."""
        return Fits(self._as_of, None, self._known)

    def get(
        self, contents: Mapping[str, object], fit: Callable[[list[str]], Mapping[str, Any]]
    ) -> dict[str, Any]:
        """Plain JSON for each name. `contents` is all that it depends on; `fit` makes those not cached."""
        keys = {
            name: content_hash([ENGINE_VERSION, self._as_of, content]) for name, content in contents.items()
        }
        if self._cache is not None and keys:
            stored = zip(keys.values(), self._cache.get(list(keys.values())), strict=True)
            self._known |= {key: json.loads(text) for key, text in stored if text}
        if missing := [name for name, key in keys.items() if key not in self._known]:
            fresh = {keys[name]: fitted for name, fitted in fit(missing).items()}
            self._known |= fresh
            self.computed = True
            if self._cache is not None:
                self._cache.put({key: json.dumps(each) for key, each in fresh.items()})
        return {name: self._known[key] for name, key in keys.items()}

    def curves(
        self, contents: Mapping[str, object], fit: Callable[[list[str]], Mapping[str, Curve]]
    ) -> dict[str, Curve]:
        fitted = self.get(contents, lambda names: {name: _nodes(each) for name, each in fit(names).items()})
        return {name: Curve(*np.array(nodes)) for name, nodes in fitted.items()}


def _nodes(curve: Curve) -> list[list[float]]:
    return [curve.times.tolist(), curve.logs.tolist()]


def fingerprints(curves: Mapping[str, Curve]) -> dict[str, str]:
    return {name: content_hash(_nodes(each)) for name, each in curves.items()}
