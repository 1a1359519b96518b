"""A job's stages as short steps, each of which starts from stored text and leaves stored text.

    the job's total ← each set: open, fork lanes, (fork more), conclude ← each lane: its chunks, in turn

A set's chunks are dealt to a fixed number of lanes, and a lane adds up its own. So what is stored does not
grow with the paths, and the order of the additions does not depend on who ran what, or where it paused.
"""

import base64
import json
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, is_dataclass
from typing import Any, Literal

import numpy as np

from app.engine.xva import sums
from app.engine.xva.bookmark import Bookmark, Paused, Place
from app.engine.xva.today import Today
from app.jobs.conclude import set_result
from app.jobs.explain import Explanation
from app.jobs.plan import SetPlan
from app.jobs.run import Opening, open_set, run_chunk
from app.jobs.total import tally
from app.store.steps import Outcome

LANES = 32  # the most processes that can share one netting set

ShouldPause = Callable[[bool], bool]


@dataclass
class _SetState:
    counted: int = 0  # chunks that the job's progress already allows for
    places: list[Place] = field(default_factory=list)  # while it is being opened
    opening: Opening | None = None
    total: sums.Sums = field(default_factory=dict)  # of the rounds so far
    done: int = 0  # their paths
    paths: int = 0  # those, and this round's


def first_state(chunks: int) -> str:
    return _dumps(_SetState(counted=chunks))


def advance_set(plan: SetPlan, stored: str, lanes: Sequence[str], should_pause: ShouldPause) -> Outcome:
    """`lanes` are the finished lanes of the round that it last forked."""
    state = _read_set(stored)
    if not state.opening:
        bookmark = Bookmark(state.places, should_pause)
        try:
            state.opening, state.places = open_set(plan.set, bookmark), []
        except Paused:
            state.places = bookmark.places
            return Outcome("paused", _dumps(state))
    state.total = sums.add([state.total, *(_read_places(_loads(lane))[0].total for lane in lanes)])
    state.done, state.paths = state.paths, plan.paths_wanted(state.total)
    if state.paths == state.done:
        result = set_result(plan, state.opening, state.total).model_dump_json(by_alias=True)
        return Outcome("finished", result, tally(state.total), done=1)
    chunks = len(plan.chunks(state.done, state.paths))
    added, state.counted = chunks - state.counted, 0
    return Outcome("forked", _dumps(state), tally(state.total), added=added, children=min(chunks, LANES))


def advance_lane(plan: SetPlan, of_set: str, lane: int, stored: str, should_pause: ShouldPause) -> Outcome:
    state, places = _read_set(of_set), _read_places(_loads(stored)) if stored else [Place()]
    opening = state.opening
    assert opening
    chunks = plan.chunks(state.done, state.paths)[lane::LANES]
    bookmark, before = Bookmark(places, should_pause), places[0].done
    with suppress(Paused):
        bookmark.add_up(chunks, lambda chunk: run_chunk(plan, opening, chunk, bookmark))
    kind: Literal["paused", "finished"] = "paused" if places[0].done < len(chunks) else "finished"
    return Outcome(kind, _dumps(places), tally(places[0].total), done=places[0].done - before)


def advance_explanation(explanation: Explanation, stored: str, should_pause: ShouldPause) -> Outcome:
    """One step runs all its blocks. The job's progress first hears of them here."""
    places, blocks = _read_places(_loads(stored)) if stored else [Place()], explanation.blocks
    bookmark, before, added = Bookmark(places, should_pause), places[0].done, 0 if stored else len(blocks)
    try:
        total = bookmark.add_up(blocks, lambda block: explanation.run(block, bookmark))
    except Paused:
        return Outcome("paused", _dumps(places), done=places[0].done - before, added=added)
    result = explanation.result(total).model_dump_json(by_alias=True)
    return Outcome("finished", result, done=len(blocks) - before + 1, added=added)


def _read_set(stored: str) -> _SetState:
    state = _SetState(**_loads(stored)) if stored else _SetState()
    state.places = _read_places(state.places)
    if state.opening:
        state.opening = Opening(*state.opening)._replace(today=Today(*state.opening[0]))
    return state


def _read_places(places: Sequence[Any]) -> list[Place]:
    return [Place(each["done"], each["total"], _read_places(each["inner"])) for each in places]


def _dumps(value: object) -> str:
    """JSON, with arrays as their bytes."""

    def plain(each: Any) -> object:
        if is_dataclass(each):
            return vars(each)
        return {"shape": each.shape, "float64": base64.b64encode(each.astype("<f8").tobytes()).decode()}

    return json.dumps(value, default=plain)


def _loads(text: str) -> Any:
    def restored(each: dict[str, Any]) -> object:
        if "float64" not in each:
            return each
        return np.frombuffer(base64.b64decode(each["float64"]), "<f8").reshape(each["shape"])

    return json.loads(text, object_hook=restored)
