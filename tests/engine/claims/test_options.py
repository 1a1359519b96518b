"""Options from the table and in single precision, against their formulas and their parities on each path."""

import numpy as np
import pytest

from app.engine.claims import caplets, option_table, options
from app.engine.xva.blocks import Block
from app.loading.netting_set import PreparedSet
from app.schemas.cva import JobRequest
from benchmarks import desk_book
from tests import books
from tests.in_process import LIMITS, load

BY_NAME = {trade["id"]: trade for trade in books.EVERY_PRODUCT}
CSA = {"csa": {"margin_period_days": 20}}


def values(body, *trade_lists):
    """Of each list of trades, on the close-outs that all of them together are given."""
    (netting_set,) = body["netting_sets"]

    def prepared(trades):
        request = JobRequest.model_validate(body | {"netting_sets": [netting_set | {"trades": trades}]})
        return PreparedSet(request, 0, load(request.market), LIMITS)

    lists = [
        [trade | {"id": f"{i} {j}"} for j, trade in enumerate(each)] for i, each in enumerate(trade_lists)
    ]
    whole = prepared([trade for each in lists for trade in each])
    state = whole.seed.sample(whole.design, Block(0, 256, 64)).defaults[0].at.close
    return [prepared(each).portfolio.book.value(state) for each in lists]


def rms(array):
    return np.sqrt(np.mean(array**2))


@pytest.mark.parametrize(("seed", "hedged", "terms"), [(1, False, {}), (2, True, {}), (3, True, CSA)])
def test_a_desks_options_equal_their_formulas_in_double_precision(monkeypatch, seed, hedged, terms):
    body = desk_book.job(100, seed)
    body["netting_sets"][0] |= terms
    trades = [each for each in body["netting_sets"][0]["trades"] if each["type"] != "swap"]
    if hedged:  # with nine tenths of each option sold back
        sides = {"buy": "sell", "sell": "buy"}
        trades += [
            each | {"direction": sides[each["direction"]], "notional": 0.9 * each["notional"]}
            for each in trades
            if each["type"] in ("cap", "floor", "fx_option")
        ]
    trades = [each for each in trades if each["type"] in ("cap", "floor", "fx_option", "swaption")]
    (fast,) = values(body, trades)
    monkeypatch.setattr(option_table, "_WIDEST_SPREAD", 0)
    for module in (caplets, option_table, options):
        monkeypatch.setattr(module, "precision", lambda _: np.float64)
    (plain,) = values(body, trades)
    assert 0 < rms(fast - plain) < 2e-4 * rms(plain)
    assert np.maximum(fast, 0).mean() == pytest.approx(np.maximum(plain, 0).mean(), abs=5e-5 * rms(plain))


def parities():
    swap = books.swap(end="3Y", fixed={"rate": 0.04, "frequency": "3M", "day_count": "ACT/360"})
    swap |= {"payment_days": 0, "floating": {"frequency": "3M"}}
    cap = BY_NAME["overnight cap"] | {"payment_days": 0, "floating": {"frequency": "3M"}}
    yield [cap, cap | {"type": "floor", "direction": "sell"}], [swap]

    swap = books.swap(start="2027-05-13", end="2033-05-13")
    payer = {"type": "swaption", "direction": "buy", "expiry": "2027-05-11", "settlement": "physical"}
    receiver = payer | {"direction": "sell", "swap": swap | {"direction": "receive_fixed"}}
    yield [payer | {"swap": swap}, receiver], [swap]


@pytest.mark.parametrize(("options_", "linear"), list(parities()))
@pytest.mark.parametrize("terms", [{}, CSA])
def test_a_bought_call_and_a_sold_put_are_the_linear_trade_on_each_path(options_, linear, terms):
    both, plain = values(books.job([], books.STEPPED, terms), options_, linear)
    assert rms(both - plain) < 5e-4 * rms(plain)
