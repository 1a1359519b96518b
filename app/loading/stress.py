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
from app.schemas.curves import RateCurve
from app.schemas.market import Market, Section
from app.schemas.stress import Shift, Stress
from app.schemas.underlyings import FxRate

Q = TypeVar("Q", bound=Quoted)
_PREFIXES = {"credits": "CREDIT:", "fx": "FX:", "assets": ""}  # the others are rates
_LEAST_SPREAD_VOL = 1e-6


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
                found = _moved(found, bump, shift, as_of)
    try:
        return (
            quoted if found is quoted else type(quoted).model_validate(found.model_dump(exclude_unset=True))
        )
    except ValidationError as error:
        path, message = problems(error.errors())[0]
        raise InputError(message, "market", section, name, path) from None


def _moved(quoted: Quoted, bump: Bump, shift: Shift, as_of: date) -> Quoted:
    if isinstance(quoted, Credit) and quoted.spread_vol and bump.quote == "spread_vol":
        level = quoted.spread_vol * (1 if shift.scale is None else shift.scale) + (shift.add or 0)
        return quoted.model_copy(update={"spread_vol": level or _LEAST_SPREAD_VOL})
    if shift.scale is not None:
        return quoted.scaled(bump, shift.scale, as_of)
    if (
        isinstance(quoted, RateCurve)
        and bump.quote == "swap_spreads"
        and _matches(shift, f"IR:{quoted.over}")
    ):
        return quoted  # the index that it is over moves too, and would move it twice
    return quoted.bumped(bump._replace(size=shift.add or 0), as_of)


def shifted_proxy(name: str, quotes: Credit, market: engine.Market, stress: Stress) -> Credit | None:
    """The `quotes` that its peers give it, if any shift spells out its name."""
    if not (shifts := [each for each in stress.shifts if each.factor == f"CREDIT:{name}"]):
        return None
    for shift in shifts:
        if shift.pillar not in (None, *(pillars := quotes.par_spreads or {})):
            raise InputError(f"{shift.factor} has no pillar {shift.pillar!r}; known: {', '.join(pillars)}")
    return shifted("credits", name, quotes, market, stress.model_copy(update={"shifts": shifts}))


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
    holders += [("credits", *each) for each in own.items() if each[0] not in spec.credits]
    pillars: dict[str, set[str | None]] = {}
    for section, name, quoted in holders if stresses else ():
        for factor, bump in _quotes(section, name, quoted, spec.as_of):
            pillars.setdefault(factor, {None}).add(bump.pillar)
    proxies = {f"CREDIT:{name}" for name, credit in {**own, **spec.credits}.items() if credit.proxy}
    for i, stress in enumerate(stresses):
        for j, shift in enumerate(stress.shifts):
            if shift.factor in proxies:  # its pillars are known once it is fitted
                continue
            known = {each for factor in pillars if _matches(shift, factor) for each in pillars[factor]}
            if not known:
                hint = nearest(shift.factor, [*pillars, *proxies])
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
