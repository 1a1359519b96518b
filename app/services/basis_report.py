"""Reports a market's forward points and basis swaps, each priced again as a trade."""

from app.engine.market.market import Market
from app.engine.products.basis_curve import BasisQuote
from app.loading.basis import quoted_bases
from app.loading.basis_quotes import QuotedBasis
from app.loading.market import LoadedMarket
from app.schemas.bumps import BASIS_POINT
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
    """The quote that makes the trade worth 0. The value is linear in it, or nearly if a spread compounds."""
    if quote.field == "forward_points":
        step = basis.rate.spot + quote.value
        moved = basis.forward(market, quote.key, quote.value + step).npv(market)
    else:
        step = BASIS_POINT
        moved = basis.swap(market, quote.key, quote.value + step).npv(market)
    value = quote.trade.npv(market)
    return quote.value - step * value / (moved - value)
