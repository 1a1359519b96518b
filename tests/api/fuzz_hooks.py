"""Loaded by schemathesis, to spare it requests that repeat themselves."""

import gc
import re

import schemathesis

# Several routes take the same market and the same trades, and one model refuses a malformed one for them all.
INSIDE_A_SHARED_SCHEMA = re.compile(r"/properties/(?:market|trades|add)/.*?properties/.*")
first_route = {}
# It builds large schemas, which each collection would walk again.
gc.set_threshold(100_000)


@schemathesis.hook
def filter_case(context, case):
    """Each systematic breach of a shared schema goes to one route. Valid and random cases go to all."""
    if case.meta.phase.name != "coverage" or not case.meta.generation.mode.is_negative:
        return True
    breach = case.meta.phase.data
    if not (place := INSIDE_A_SHARED_SCHEMA.search(breach.location or "")):
        return True
    key = place[0].replace("/add/", "/trades/"), breach.scenario
    return first_route.setdefault(key, case.operation.label) == case.operation.label
