"""The share of defaults that a rating trigger fails to close out first: the model's, and a rating chain's."""

import numpy as np
from scipy.linalg import expm
from scipy.optimize import brentq
from scipy.special import ndtri

from app.engine.arrays import Array
from app.engine.credit import first_passage
from app.engine.credit.ratings import rating_chain
from validation.inputs import PARTY_HAZARD, example, fx_forward, years
from validation.lab import Lab
from validation.report import Report
from validation.walks import clock

MINIMUM, MONTHS = "BBB", 60


def memory(lab: Lab, report: Report) -> None:
    matrix = example("collateral-and-trigger")["market"]["transition_matrix"]
    generator = rating_chain(matrix["ratings"], matrix["probabilities"])[0].generator
    allowed = matrix["ratings"].index(MINIMUM) + 1
    # With a strike of 0 the discounted exposure is constant, so CVA is in proportion to the defaults.
    job = fx_forward(f"{MONTHS}M", strike=0)
    job["market"]["fx"]["EURUSD"]["volatility"] = 0
    job["market"]["transition_matrix"] = matrix
    untriggered, rows = lab.cva(job, 8192), []
    for rating, months in (("A", 1), ("A", 3), ("A", 12), ("BBB", 3)):
        review, start = f"{months}M", matrix["ratings"].index(rating)
        job["market"]["credits"]["ACME"]["rating"] = rating
        job["netting_sets"][0]["rating_trigger"] = {"counterparty_minimum": MINIMUM, "review": review}
        one_step, default = (lab.cva(job, 131_072, grid=grid).over(untriggered) for grid in (review, None))
        job["netting_sets"][0]["rating_trigger"]["rule"] = "chain"
        by_rule = lab.cva(job, 8192).over(untriggered)

        times = np.array([years(review, k) for k in range(MONTHS // months + 1)])
        chances = -np.expm1(-PARTY_HAZARD * times)
        chain_times = np.array([_chain_time(generator, start, chance) for chance in chances])
        intact = np.array([expm(time * generator[:allowed, :allowed])[start].sum() for time in chain_times])
        limit = _in_the_limit(times, 1 - intact[1:] / intact[:-1]) / chances[-1]
        chain = _by_chain(generator, start, allowed, chain_times) / chances[-1]
        rows.append(
            [rating, review, *(f"{share:.1%}" for share in (one_step, default, limit, by_rule, chain))]
        )
    header = ["rating", "review", "one step a review", "default grid", "limit of fine grids"]
    header += ["the rule `chain`", "the chain, exactly"]
    report.table("trigger", header, rows)


def _chain_time(generator: Array, start: int, chance: float) -> float:
    return float(brentq(lambda time: expm(time * generator)[start, -1] - chance, 0, 1000))


def _by_chain(generator: Array, start: int, allowed: int, chain_times: Array) -> float:
    """The chance of a default before any review has found the rating below the minimum."""
    ratings = np.eye(len(generator))[start]
    for elapsed in np.diff(chain_times):
        ratings = ratings @ expm(elapsed * generator)
        ratings[allowed:-1] = 0
    return float(ratings[-1])


def _in_the_limit(times: Array, breaches: Array) -> float:
    """The same chance in the model, where on fine grids a breach is a large fall in the distance."""
    width = 0.004
    nodes = np.arange(width / 2, 4, width)
    distance, mass, total = np.ones(1), np.ones(1), 0.0
    for elapsed, breach in zip(np.diff(clock(PARTY_HAZARD, times)), breaches, strict=True):
        total += mass @ (1 - first_passage.survival_probability(distance, elapsed))
        lowest = distance[:, None] + np.sqrt(elapsed) * ndtri(breach)
        kept = np.clip((nodes - lowest) / width + 0.5, 0, 1)  # of each node's cell
        moves = np.array([first_passage.density(each, nodes, elapsed) for each in distance])
        distance, mass = nodes, mass @ (moves * kept) * width
    return float(total)
