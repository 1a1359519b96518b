"""A market's quotes under a stress."""

import re
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from fnmatch import fnmatchcase
from typing import Any, TypeVar, cast, get_args

from pydantic import ValidationError

from app.engine.credit.bootstrap import CdsQuotes, bootstrap, spread_table
from app.engine.errors import InputError, nearest
from app.engine.market import market as engine
from app.schemas.base import problems
from app.schemas.bumps import Bump, Quoted
from app.schemas.credit import Credit
from app.schemas.market import Market, Section
from app.schemas.stress import Shift, Stress
from app.schemas.underlyings import FxRate

Q = TypeVar("Q", bound=Quoted)
_PREFIXES = {"credits": "CREDIT:", "fx": "FX:", "assets": ""}  # the others are rates


def stressed(spec: Market, market: engine.Market, stress: Stress) -> Market:
    """`market` is `spec` as it was fitted. As in a sensitivity, its mean reversions are held."""
    for section in get_args(Section):
        quoted = spec.section(section).items()
        spec = spec.with_section(
            section, {name: shifted(section, name, each, market, stress) for name, each in quoted}
        )
    return spec.with_mean_reversions_of(market)


def shifted(section: Section, name: str, quoted: Q, market: engine.Market, stress: Stress) -> Q:
    found: Any = quoted
    as_of = market.as_of
    for shift in stress.shifts:
        if (
            isinstance(found, Credit)
            and found.upfronts
            and shift.scale is not None
            and _matches(shift, f"CREDIT:{name}")
        ):
            found = _as_par_spreads(found, name, market)
        for factor, bump in list(_quotes(section, name, found, as_of)):
            if _matches(shift, factor) and shift.pillar in (None, bump.pillar):
                if shift.scale is None:
                    found = found.bumped(bump._replace(size=shift.add or 0), as_of)
                else:
                    found = found.scaled(bump, shift.scale, as_of)
    try:
        return (
            quoted if found is quoted else type(quoted).model_validate(found.model_dump(exclude_unset=True))
        )
    except ValidationError as error:
        path, message = problems(error.errors())[0]
        raise InputError(message, "market", section, name, path) from None


def _as_par_spreads(credit: Credit, name: str, market: engine.Market) -> Credit:
    """An upfront may be negative, so it is the spread that is scaled."""
    pillars = credit.pillars(market.as_of)
    curve = bootstrap(market, {name: cast(CdsQuotes, credit.source(market.as_of, pillars))})[name]
    fitted = engine.Credit(credit.currency, credit.recovery, curve)
    spreads = spread_table(market, [fitted], [each.date for each in pillars])[0].tolist()
    quotes = {each.label: spread for each, spread in zip(pillars, spreads, strict=True)}
    return credit.model_copy(update={"upfronts": None, "coupon": None, "par_spreads": quotes})


def check_matches(stresses: Sequence[Stress], spec: Market, own: Mapping[str, Credit]) -> None:
    """Refuses a shift that moves nothing: not in the market, nor in the netting sets' `own` credits."""
    holders = [(section, *each) for section in get_args(Section) for each in spec.section(section).items()]
    holders += [("credits", *each) for each in own.items()]
    pillars: dict[str, set[str | None]] = {}
    for section, name, quoted in holders if stresses else ():
        for factor, bump in _quotes(section, name, quoted, spec.as_of):
            pillars.setdefault(factor, {None}).add(bump.pillar)
    for i, stress in enumerate(stresses):
        for j, shift in enumerate(stress.shifts):
            known = {each for factor in pillars if _matches(shift, factor) for each in pillars[factor]}
            if not known:
                credit = {**own, **spec.credits}.get(shift.factor.removeprefix("CREDIT:"))
                hint = (
                    ": it is a proxy, so shift its peers"
                    if credit and credit.proxy
                    else nearest(shift.factor, pillars)
                )
                raise InputError(
                    f"the factor {shift.factor!r} matches no quote{hint}",
                    "stresses",
                    i,
                    "shifts",
                    j,
                    "factor",
                )
            if shift.pillar not in known:
                hint = nearest(str(shift.pillar), list(filter(None, known)))
                raise InputError(
                    f"{shift.factor} has no pillar {shift.pillar!r}{hint}",
                    "stresses",
                    i,
                    "shifts",
                    j,
                    "pillar",
                )


def _matches(shift: Shift, factor: str) -> bool:
    return fnmatchcase(factor, re.sub(r"[?[]", r"[\g<0>]", shift.factor))


def _quotes(section: Section, name: str, quoted: Quoted, as_of: date) -> Iterator[tuple[str, Bump]]:
    """Each with its factor, as a sensitivity names it."""
    factor = _PREFIXES.get(section, "IR:") + name
    if isinstance(quoted, Credit):
        if quoted.spread_vol:
            yield f"VOL:{factor}", quoted.volatility_bump
        if quoted.proxy:
            return
    for bump in dict.fromkeys(quoted.bumps(as_of)):
        if getattr(quoted, bump.quote) is not None:
            yield f"VOL:{factor}" if bump.is_of_a_volatility else factor, bump
    if isinstance(quoted, FxRate):
        for field in ("forward_points", "basis_swaps"):
            yield from ((f"BASIS:{name}", Bump(field, key, 0)) for key in getattr(quoted, field) or ())
