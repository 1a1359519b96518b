"""Reports a market's forward points and basis swaps, each priced again as a trade."""

from dataclasses import replace

from app.engine.claims.cash_flows import CashFlows
from app.engine.market.market import Market
from app.engine.products.basis_curve import BasisQuote
from app.engine.products.forward import Forward
from app.loading.basis import quoted_bases
from app.loading.basis_quotes import QuotedBasis
from app.loading.market import LoadedMarket
from app.schemas.calibration import Fit


def basis_report(market: LoadedMarket) -> dict[str, dict[str, dict[str, Fit]]]:
    """By pair, field and key."""
    report: dict[str, dict[str, dict[str, Fit]]] = {}
    for basis in quoted_bases(market.spec):
        for quote in basis.quotes(market.engine):
            fits = report.setdefault(basis.pair, {}).setdefault(quote.field, {})
            fits[quote.key] = Fit.of(quote.value, _par(market.engine, basis, quote))
    return report


def _par(market: Market, basis: QuotedBasis, quote: BasisQuote) -> float:
    """The quote, less the trade's value over that of a quote of 1."""
    trade = quote.trade
    if isinstance(trade, Forward):
        unit = CashFlows.fixed(market, trade.currency, trade.last_day(market), -trade.quantity)
    else:
        unit = replace(basis.spread_leg(trade), rate=1.0, floating=None).flows(market)
    price = 1 if unit.unit == trade.currency else market.fx[basis.pair].spot
    return quote.value - trade.npv(market) / (price * float(unit.with_basis().zero_bonds[1].sum()))
