"""The change in a netting set's CVA from adding or removing trades."""

from collections.abc import Mapping, Sequence
from threading import Lock

from app.engine import ENGINE_VERSION
from app.engine.claims.book import Book, Needs, combined
from app.engine.errors import InputError, look_up
from app.engine.products.product import Product
from app.engine.xva import bands, blocks
from app.engine.xva.design import Design
from app.engine.xva.exposure import Portfolio
from app.engine.xva.increment import Change, KeptBands, KeptPaths
from app.engine.xva.sums import Estimate, Xva
from app.engine.xva.today import today
from app.jobs.conclude import xva_figures
from app.limits import Limits
from app.loading.fixings import naming_all_fixings
from app.loading.market import LoadedMarket
from app.loading.netting_set import PreparedSet
from app.loading.trades import book_trades
from app.schemas.bumps import BASIS_POINT
from app.schemas.cva import JobRequest
from app.schemas.pre_deal import PreDeal, PreDealRequest
from app.schemas.results import NettingSetResult, Valuation
from app.schemas.trades.base import TradeBase

_Kept = KeptPaths | KeptBands
# The bands cost about as much as this many of a job's paths, and are repeated for a job with many more.
_BANDED_PATHS, _PATHS_A_REPEAT = 16_384, 65_536
_FEWEST_PATHS = 4096  # a job that asks for fewer wants speed above precision


class PreDealSet:
    """One netting set of a finished job. It keeps the job's paths or bands, and the last new ones."""

    def __init__(
        self,
        request: JobRequest,
        index: int,
        market: LoadedMarket,
        limits: Limits,
        result: NettingSetResult,
        engine: str = ENGINE_VERSION,
    ) -> None:
        self._set, self._result = PreparedSet(request, index, market, limits), result
        self._npv, self._notes = result.npv, []
        figures = result.cva, result.dva, result.bilateral_cva
        self._known: Xva | None = Xva(*(Estimate(each.value, each.std_error) for each in figures))
        if engine != ENGINE_VERSION:
            self._known = None
            self._npv = today(market.engine, self._set.terms, self._set.portfolio).npv
            self._notes.append(
                f"the job ran on engine version {engine} and this check on {ENGINE_VERSION}, "
                "so before may differ from the job's result"
            )
        self._positions = {trade.id: i for i, trade in enumerate(self._set.spec.trades)}
        self._own: _Kept | None = None
        self._new: _Kept | None = None
        self._lock = Lock()

    @property
    def nbytes(self) -> int:
        """With room for the new paths that a later check may bring."""
        own, new = (paths.nbytes if paths else 0 for paths in (self._own, self._new))
        return own + max(own, new) + 10_000 * len(self._positions)

    def warm(self) -> None:
        with self._lock:
            if (design := self._set.design) and not self._own:
                self._own = self._simulate(design, is_banded(self._set, design), self._known)

    def _simulate(self, design: Design, banded: bool, known: Xva | None = None) -> _Kept:
        prepared, own = self._set, self._set.design
        paths = self._result.paths if own and own.method == design.method else 0
        cut = affordable(prepared, design, paths or blocks.default_paths(design))
        return simulate(design, prepared.portfolio, prepared.seed, cut, banded, known)

    def _paths_for(self, added: Needs, removed: Needs) -> tuple[_Kept, list[str]]:
        self.warm()
        design, warnings = self._set.design, list[str]()
        if not (design and design.covers(added)):
            design, warnings = self._set.design_for(combined([self._set.portfolio.needs, added]))
            warnings.append("the job's paths do not cover the new trades, so before and after share new ones")
        # A band's columns share their names' paths, so they would do little for a credit trade.
        banded = is_banded(self._set, design) and not (added.references or removed.references)
        # Only the very same design will do: an answer must not depend on the checks before it.
        for paths in (self._new,) if warnings else (self._own, self._new):
            if paths and paths.design.draws_like(design) and isinstance(paths, KeptBands) == banded:
                return paths, warnings
        self._new = paths = self._simulate(design, banded)
        return paths, warnings

    def check(self, request: PreDealRequest) -> PreDeal:
        prepared, market, currency = self._set, self._set.market.engine, self._set.terms.currency
        prepared.limits.check("max_trades", len(request.add), "trades", "add")
        ids = removed_ids(request.add, request.remove, self._positions, prepared.spec.id)
        removed = prepared.portfolio_of([prepared.portfolio.trades[self._positions[id]] for id in ids])
        with naming_all_fixings(request.add, market):
            booked = book_trades(request.add, market, currency, prepared.limits, "add")
        added = prepared.portfolio_of(booked.claims)
        if not (len(added.needs.days) or prepared.design):
            raise InputError("neither the netting set nor the new trades have anything left to pay", "add")

        paths, warnings = self._paths_for(added.needs, removed.needs)
        self._check_work(paths.design, added, removed)
        found = paths.change(added, removed)
        if (
            paths.design is prepared.design
            and isinstance(paths, KeptPaths)
            and paths.paths < self._result.paths
        ):
            warnings.append(
                f"only the job's first {paths.paths} paths were used, to stay within CVA_MAX_DIRECT_WORK"
            )
        npv, change = self._npv, added.book.npv(market, currency) - removed.book.npv(market, currency)
        before, after, incremental = map(_valuation, (npv, npv + change, change), found[:3])
        return PreDeal(
            before=before,
            after=after,
            incremental=incremental,
            running_spread=running_spread(prepared, booked.products, found),
            warnings=self._notes + booked.warnings + warnings,
        )

    def _check_work(self, design: Design, added: Portfolio, removed: Portfolio) -> None:
        cut = affordable(self._set, design, self._result.paths or blocks.default_paths(design))
        check_work(self._set, design, cut, added, removed)


def affordable(prepared: PreparedSet, design: Design, paths: int) -> list[blocks.Block]:
    cut = blocks.cut(design, paths, on_rungs=bool(prepared.request.simulation.target_error))
    most = prepared.limits.max_direct_work / blocks.work_a_path(design)
    return [block for block in cut if block.first == 0 or block.first + block.paths <= most]


def check_work(
    prepared: PreparedSet, design: Design, cut: Sequence[blocks.Block], *changes: Portfolio
) -> None:
    work = sum(block.paths for block in cut) * design.grid.steps * sum(each.needs.cost for each in changes)
    prepared.limits.check("max_direct_work", work, "units of work", "add")


def is_banded(prepared: PreparedSet, design: Design) -> bool:
    return (
        bands.suit(design)
        and (prepared.request.simulation.paths or _FEWEST_PATHS) >= _FEWEST_PATHS
        and _BANDED_PATHS * blocks.work_a_path(design) <= prepared.limits.max_direct_work
    )


def simulate(
    design: Design,
    portfolio: Portfolio,
    seed: blocks.Seed,
    cut: Sequence[blocks.Block],
    banded: bool,
    known: Xva | None = None,
    open_ended: bool = False,
) -> _Kept:
    if banded:
        repeats = max(sum(block.paths for block in cut) // _PATHS_A_REPEAT, 1)
        return KeptBands(design, portfolio, seed, repeats, known, open_ended)
    return KeptPaths(design, portfolio, seed, cut)


def removed_ids(
    add: Sequence[TradeBase], remove: Sequence[str], held: Mapping[str, object], netting_set: str
) -> list[str]:
    where, ids = f"netting set {netting_set!r}", dict[str, object]()
    for i, name in enumerate(remove):
        if name in ids:
            raise InputError(f"{name!r} is removed twice", "remove", i)
        ids[name] = look_up(held, name, where, "remove", i)
    for i, trade in enumerate(add):
        if trade.id in held and trade.id not in ids:
            raise InputError(
                f"the id {trade.id!r} is already in {where}; remove it too to replace it", "add", i, "id"
            )
    return list(ids)


def running_spread(prepared: PreparedSet, added: Sequence[Product], found: Change) -> float | None:
    """Of one added trade. The new rate moves the charge a little too."""
    if len(added) != 1:
        return None
    market, charge = prepared.market.engine, found.increment.bilateral_cva.value
    currency, flows = prepared.terms.currency, added[0].running_flows(market, BASIS_POINT)
    annuity = Book(flows or ()).npv(market, currency) / BASIS_POINT
    if not (annuity and charge):
        return 0.0 if annuity else None
    guess = charge / annuity
    more = prepared.portfolio_of([added[0].running_flows(market, guess) or []])
    net_annuity = (more.book.npv(market, currency) - found.moved_by(more)) / guess
    return charge / net_annuity if net_annuity / annuity > 1e-6 else None


def _valuation(npv: float, xva: Xva) -> Valuation:
    return Valuation(npv=npv, **xva_figures(xva))
