"""Discount and forward curves, from their quotes."""

from dataclasses import replace
from graphlib import TopologicalSorter

from app.engine.errors import look_up, within
from app.engine.market import market as engine
from app.engine.market.curve import Curve
from app.engine.market.indexes import known_index
from app.engine.products.par_curve import fit_curves
from app.loading.curve_links import CurveLinks, CurveName
from app.loading.curve_quotes import curve_quotes
from app.loading.fits import Fits, fingerprints
from app.schemas.base import content_hash
from app.schemas.market import Market

Group = tuple[CurveName, ...]  # curves that are solved together


def with_curves(market: engine.Market, spec: Market, fits: Fits) -> engine.Market:
    links, curves = CurveLinks(spec), {}
    for name, each in links.curves.items():
        if not each.is_fitted:
            with within("market", *name):
                curves[name] = each.curve(market)
    for group, needs in _in_order(links):
        curves |= _fitted(links, group, {name: curves[name] for name in needs}, fits)
    return replace(
        market,
        fixings=spec.fixings,
        discount_curves={name.name: curves[name] for name in links.curves if not name.key},
        forward_curves={name.name: curves[name] for name in links.curves if name.key},
    )


def _in_order(links: CurveLinks) -> list[tuple[Group, list[CurveName]]]:
    """Each group with the other curves that it needs, after those.

    A discount curve discounts the swaps of any index that it is quoted over, so they make one group.
    """
    groups: dict[CurveName, Group] = {}
    needs: dict[Group, list[CurveName]] = {}
    for name, spec in links.curves.items():  # discount curves come first
        chain = links.chain(name)
        if not spec.is_fitted or name in groups:
            continue
        group = (name,) if name.key else tuple(each for each in chain if links.curves[each].is_fitted)
        groups |= dict.fromkeys(group, group)
        with within("market", *name, spec.kinds[0]):
            look_up(links.spec.discount_curves, currency := links.currency(name), "market.discount_curves")
        used = [CurveName("discount_curves", currency), *(links.over.get(each, each) for each in group)]
        needs[group] = [each for each in dict.fromkeys(used) if each not in group]
    graph = {group: [groups[name] for name in used if name in groups] for group, used in needs.items()}
    return [(group, needs[group]) for group in TopologicalSorter(graph).static_order()]


def _fitted(
    links: CurveLinks, group: Group, known: dict[CurveName, Curve], fits: Fits
) -> dict[CurveName, Curve]:
    names, currency = {"/".join(name): name for name in group}, links.currency(group[0])

    def fit(_: list[str]) -> dict[str, Curve]:
        quotes = {name.key: curve_quotes(links, name) for name in group}
        fitted = fit_curves(
            quotes, {name.key: curve for name, curve in known.items()}, links.blank_market(group[0])
        )
        return {text: fitted[name.key] for text, name in names.items()}

    fixings = {
        key: sorted(rates.items())
        for key, rates in links.spec.fixings.items()
        if not (index := known_index(key)) or index.currency == currency
    }
    overs = [links.over[name] for name in group if name in links.over]
    content = content_hash(
        [
            [(name, links.curves[name].model_dump(mode="json")) for name in group],
            [(name, links.floating(name).model_dump(mode="json")) for name in overs],
            fingerprints({"/".join(name): curve for name, curve in known.items()}),
            fixings,
        ]
    )
    return {
        names[text]: curve
        for text, curve in fits.curves({text: [text, content] for text in names}, fit).items()
    }
