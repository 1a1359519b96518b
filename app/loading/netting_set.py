"""One netting set of a job, checked and translated for the engine."""

from collections.abc import Sequence

from app.engine.claims.book import Claim, Needs
from app.engine.credit.models import dynamics
from app.engine.errors import InputError, within
from app.engine.market.market import Market
from app.engine.simulation.jumps import jump_sizes
from app.engine.simulation.model import Model
from app.engine.xva import blocks
from app.engine.xva.checks import check
from app.engine.xva.design import Design
from app.engine.xva.exposure import Portfolio
from app.engine.xva.terms import Csa, Rules, Terms, Trigger, TriggerRule
from app.engine.xva.triggers import check_trigger
from app.limits import Limits
from app.loading.market import LoadedMarket
from app.loading.stress import shifted
from app.loading.trades import book_trades, read_booking
from app.schemas.credit import Credit
from app.schemas.cva import JobRequest


class PreparedSet:
    def __init__(
        self, request: JobRequest, index: int, market: LoadedMarket, limits: Limits, booking: str = ""
    ) -> None:
        """With the `booking` of a set that was prepared before, its trades are not booked again."""
        self.request, self.limits, self._quoted = request, limits, market
        self.spec = request.netting_sets[index]
        self._place = "netting_sets", index
        self.market = market = self._on(market, self.spec.credit)
        self.seed = blocks.Seed(request.simulation.seed, self.spec.id)
        self.terms = self._terms(market.engine)
        trades = self.spec.trades
        self.booked = booked = read_booking(booking, trades, market.engine) or book_trades(
            trades, market.engine, request.currency, limits, *self._place, "trades"
        )
        self.products, self.portfolio = booked.products, self.portfolio_of(booked.claims)
        self.notes = self._whose_credit() + request.simulation.warnings_under(
            request.model.credit
        )  # of no trade
        self.warnings = self.notes + booked.warnings
        self.design: Design | None = None  # there is none if nothing is left to pay
        if len(self.portfolio.needs.days):
            self.design, warnings = self.design_for(self.portfolio.needs)
            self.warnings += (
                warnings + self._overruled_pairs(self.design) + self._rough_collateral(self.design)
            )
        else:
            self.warnings.append("it has no live trade, so every figure is 0")

    def _on(self, market: LoadedMarket, credit: Credit | None) -> LoadedMarket:
        """With the set's own `credit`, if the market lacks its counterparty."""
        name = self.spec.counterparty
        if credit and name not in market.spec.credits:
            try:
                market = market.with_credit(name, credit)
            except InputError as error:
                if error.path[:3] == ("market", "credits", name):
                    error.path = *self._place, "credit", *error.path[3:]
                raise
        return market.under(self.request.model.credit)

    def stressed_market(self, i: int) -> LoadedMarket:
        stress, credit, name = self.request.stresses[i], self.spec.credit, self.spec.counterparty
        market = self._quoted.stressed(stress)
        if not credit or name in market.spec.credits:
            return self._on(market, None)
        market = self._on(market, shifted("credits", name, credit, self._quoted.engine, stress))
        return market.with_proxies_shifted(stress, [name] if credit.proxy else [])

    def _whose_credit(self) -> list[str]:
        if not (credit := self.spec.credit):
            return []
        if (name := self.spec.counterparty) in self._quoted.spec.credits:
            return [f"the market has {name}, so the set's own credit is not used"]
        return [f"{name} is not in the market: it has the set's own credit{', a proxy' * bool(credit.proxy)}"]

    def _terms(self, market: Market) -> Terms:
        request, spec = self.request, self.spec
        with within("currency"):
            market.curve(request.currency)
        market.credit(spec.counterparty, *self._place, "counterparty")
        if request.investor:
            market.credit(request.investor, "investor")
        if spec.counterparty == request.investor:
            raise InputError(f"{spec.counterparty!r} is the investor too", *self._place, "counterparty")
        trigger, funding = spec.rating_trigger, request.funding
        rule: TriggerRule = "chain" if market.credit_model == "intensity" else "memoryless"
        terms = Terms(
            currency=request.currency,
            parties=(spec.counterparty, request.investor) if request.investor else (spec.counterparty,),
            csa=Csa(**dict(spec.csa)) if spec.csa else None,
            trigger=Trigger(
                (trigger.counterparty_minimum, trigger.investor_minimum), trigger.review, trigger.rule or rule
            )
            if trigger
            else None,
            rules=Rules(**request.model.model_dump(exclude={"credit"})),
            estimator=request.simulation.estimator_under(market.credit_model),
            grid=request.simulation.days(market.as_of),
            pfe_quantile=request.pfe_quantile,
            funding_spreads=(funding.borrowing_spread, funding.lending_spread) if funding else None,
        )
        with within(*self._place, "rating_trigger"):
            check_trigger(market, terms)
        for name in terms.parties:
            dynamics(market, name)  # refuses one that cannot be fitted
            _check_jumps(market, name, terms.currency)
        return terms

    def portfolio_of(self, claims: Sequence[Sequence[Claim]]) -> Portfolio:
        return Portfolio(claims, self.spec.netting, self.terms.csa)

    def design_for(self, needs: Needs) -> tuple[Design, list[str]]:
        with within(*self._place):
            self.limits.check(
                "max_factors", len(needs.units) + len(needs.references), "factors and names", "trades"
            )
            design = Design.choose(self.market.engine, self.terms, needs)
            self.limits.check("max_factors", design.joint_model.drivers, "factors and names", "trades")
        cause = ("simulation", "grid") if self.terms.grid else self._place
        self.limits.check("max_grid_dates", design.grid.steps, "grid dates", *cause)
        with within(*self._place):
            return design, check(design)

    def _overruled_pairs(self, design: Design) -> list[str]:
        """Three quotes of a triangle cannot all drive their own rate."""
        model, market = design.market_model, design.market
        return [
            f"{pair} is simulated through {model.currency}, so its spot, volatility and loadings are unused"
            + ", as are its jumps" * any(f"FX:{pair}" in design.credit(i).jumps for i in design.parties)
            for pair in sorted(market.fx)
            if {pair[:3], pair[3:]} <= set(model.units) and f"FX:{pair}" not in model.quotes
        ]

    def _rough_collateral(self, design: Design) -> list[str]:
        if not (self.terms.csa and self.terms.csa.minimum_transfer):
            return []
        linear = other = 0.0
        for claim in self.portfolio.book.claims:
            size = abs(claim.payments.sizes).sum() * design.market_model.spot(claim.unit)
            if claim.is_linear:
                linear += size
            else:
                other += size
        if other <= linear:
            return []
        return [
            "the minimum transfer is approximated for a set that moves linearly: where options or credit "
            "trades drive the exposure, cva may be a fifth off, and dva more"
        ]


def _check_jumps(market: Market, name: str, currency: str) -> None:
    """A hazard that is quoted in a currency which jumps at that default is not the hazard in any other."""
    credit = market.credits[name]
    if not credit.jumps:
        return
    try:
        model = Model(market, currency, [credit.currency])
    except InputError:  # no quote links the two currencies, so none jumps
        return
    if size := jump_sizes(model, name).get(credit.currency):
        raise InputError(
            f"{name}'s default moves {credit.currency} by {size:+.3g} against {currency}, so the hazard "
            f"of its {credit.currency} quotes does not hold in this job: give it quotes in {currency}",
            *("market", "credits", name, "default_jumps"),
        )
