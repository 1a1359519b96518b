"""The service's answers as tables for a terminal."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from rich.cells import cell_len

from app.cli.console import fault, printable

_FIGURES = {"cva": "CVA", "dva": "DVA", "bilateral_cva": "Bilateral CVA"}
VALUATION = ["NPV", *_FIGURES.values()]
_LARGEST = 10  # rows of a long table; --json and --output have them all
_PRICE_COLUMNS = {
    "par_rate": ("Par rate", "{:.4%}"),
    "par_spread": ("Par spread", "{:.4%}"),
    "cs01": ("CS01", "{:z,.2f}"),
    "clean_upfront": ("Clean upfront", "{:z,.2f}"),
    "clean_price": ("Clean price", "{:.4f}"),
    "yield": ("Yield", "{:.4%}"),
}
_SECTIONS = {
    "discount_curves": "discount curve",
    "forward_curves": "forward curve",
    "rate_models": "rate model",
    "fx": "",
    "assets": "",
}
# Each field's name, scale and decimals.
_QUOTES = {
    "deposits": ("Deposit (%)", 100, 4),
    "fras": ("FRA (%)", 100, 4),
    "futures": ("Future", 1, 4),
    "swap_rates": ("Swap (%)", 100, 4),
    "swap_spreads": ("Spread (bp)", 1e4, 2),
    "zero_rates": ("Zero (%)", 100, 4),
    "discount_factors": ("Discount factor", 1, 6),
    "normal_volatilities": ("Normal (bp)", 1e4, 2),
    "lognormal_volatilities": ("Lognormal (%)", 100, 2),
    "forward_points": ("Forward less spot", 1, 6),
    "basis_swaps": ("Basis (bp)", 1e4, 2),
    "implied_volatilities": ("Implied (%)", 100, 2),
}


def money(amount: float | None) -> str:
    return "" if amount is None else f"{amount:z,.{0 if abs(amount) >= 99.995 else 2}f}"


def estimate(figure: Any) -> str:
    error = figure["std_error"]
    return f"{money(figure['value'])} ± {error:,.{0 if error >= 9.995 else 2}f}"


def calibration(answer: Any) -> None:
    for section, title in _SECTIONS.items():
        for name, fitted in answer.get(section, {}).items():
            _fitted(f"{name} {title}".strip(), fitted)
    for name, credit in answer["credits"].items():
        distance = credit["distance_to_default"]
        rows = [
            [
                point["date"],
                "" if point["par_spread"] is None else f"{point['par_spread'] * 1e4:,.2f}",
                *(f"{point[n]:.4%}" for n in ("hazard_rate", "survival_probability", "default_probability")),
            ]
            for point in credit["curve"]
        ]
        title = name
        if (volatility := credit.get("hazard_volatility")) is not None:
            title += f", hazard volatility {volatility:.2%}"
        elif distance is not None:
            title += f", distance to default {distance:.3f}"
        table(title, ["Date", "Par spread (bp)", "Hazard", "Survival", "Default"], rows)
        if proxy := credit.get("proxy"):
            rows = [[peer, f"{weight:z.4f}"] for peer, weight in proxy["weights"].items()]
            table(
                f"{name}: the proxy, rms error {proxy['rms_error']:.4f} in log spread",
                ["Peer", "Weight"],
                rows,
            )


def _fitted(title: str, fitted: Any) -> None:
    if nodes := fitted.get("curve"):
        rows = [
            [
                each["date"],
                f"{each['discount_factor']:.6f}",
                *(f"{each[n]:.4%}" for n in ("zero_rate", "forward_rate")),
            ]
            for each in nodes
        ]
        table(title, ["Date", "Discount factor", "Zero", "Forward"], rows)
    if "mean_reversion" in fitted:
        title += f", mean reversion {fitted['mean_reversion']:.4f}"
    if pieces := fitted.get("volatilities"):
        table(title, ["Up to", "Volatility"], [[day, f"{value:.4%}"] for day, value in pieces.items()])
    rows = [
        [name, at, *(f"{fit[part] * scale:z,.{digits}f}" for part in ("quote", "model", "error"))]
        for field, (name, scale, digits) in _QUOTES.items()
        for at, fit in _fits(fitted.get(field) or {})
    ]
    if rows:
        table(f"{title}: the fit", ["Quote", "At", "Market", "Model", "Error"], rows, labels=2)


def _fits(quotes: Any) -> Iterator[tuple[str, Any]]:
    """By key, by place in a list, or by expiry x tenor."""
    for key, fit in quotes.items() if isinstance(quotes, dict) else enumerate(quotes, 1):
        if "error" in fit:
            yield str(key), fit
        else:
            yield from ((f"{key} x {tenor}", each) for tenor, each in fit.items())


def prices(answer: Any) -> None:
    shown = {name: how for name, how in _PRICE_COLUMNS.items() if any(name in p for p in answer["prices"])}
    rows = [
        [price["id"], price["currency"], f"{price['npv']:z,.2f}"]
        + [form.format(price[name]) if name in price else "" for name, (_, form) in shown.items()]
        for price in answer["prices"]
    ]
    table("Prices", ["Trade", "Currency", "NPV", *(title for title, _ in shown.values())], rows, labels=2)


def result(answer: Any) -> None:
    sets = answer["netting_sets"]
    rows = [[each["id"], each["counterparty"], *valuation(each), money(each["peak_pfe"])] for each in sets]
    if len(sets) != 1:
        rows.append(["Total", "", *valuation(answer["total"]), ""])
    header = ["Netting set", "Counterparty", *VALUATION, "Peak PFE"]
    table(f"CVA in {answer['currency']}, ± one standard error", header, rows, labels=2)
    funding = [[each["id"], *map(estimate, each["fva"].values())] for each in sets if each["fva"]]
    if funding:
        table("Funding", ["Netting set", "Cost", "Benefit", "FVA"], funding)
    _allocation(sets)
    _sensitivities(sets)
    _stresses(answer)
    _causes(answer)
    _failed(answer)
    print(_run(answer["run"]))


def explain(answer: Any) -> None:
    _causes(answer)
    _failed(answer)
    print(f"CVA is now {estimate(answer['total']['cva'])} {answer['currency']}.")


def _stresses(answer: Any) -> None:
    if not (stresses := answer["total"].get("stresses")):
        return
    base = answer["total"]["cva"]["value"]
    rows = [[each["id"], *valuation(each), money(base + each["cva"]["value"])] for each in stresses]
    table("Stresses: the change in the total", ["Stress", *VALUATION, "Stressed CVA"], rows)
    if len(sets := answer["netting_sets"]) > 1:
        moves = [(each["id"], stress) for each in sets for stress in each["stresses"] or ()]
        moves.sort(key=lambda pair: -abs(pair[1]["cva"]["value"]))
        rows = [[stress["id"], id, *valuation(stress)] for id, stress in moves]
        _largest("Stresses by netting set", ["Stress", "Netting set", *VALUATION], rows, labels=2)


def _causes(answer: Any) -> None:
    if not (causes := answer["total"].get("explain")):
        return
    rows = [[each["cause"], *valuation(each)] for each in causes]
    rows.append(
        ["Move", money(sum(each["npv"] for each in causes)), *(money(_move(causes, n)) for n in _FIGURES)]
    )
    table(f"What moved the total, in {answer['currency']}, ± one standard error", ["Cause", *VALUATION], rows)
    if len(sets := answer["netting_sets"]) > 1:
        rows = [
            [
                each["id"],
                *(money(row["cva"]["value"]) for row in each["explain"]),
                money(_move(each["explain"])),
            ]
            for each in sorted(sets, key=lambda each: -abs(_move(each["explain"])))
        ]
        header = ["Netting set", *(each["cause"] for each in causes), "Move"]
        _largest("What moved each set's CVA", header, rows, labels=1)


def _move(causes: list[Any], figure: str = "cva") -> float:
    return math.fsum(each[figure]["value"] for each in causes)


def _failed(answer: Any) -> None:
    if rows := [[each["id"], fault(error)] for each in answer.get("failed", ()) for error in each["errors"]]:
        table("Not priced, and left out of the total", ["Netting set", "Why"], rows, labels=2)


def comparison(results: dict[str, Any]) -> None:
    """One job's results under two credit models."""
    (first, one), (second, other) = results.items()
    pairs = [(a["id"], a, b) for a, b in zip(one["netting_sets"], other["netting_sets"], strict=True)]
    if len(pairs) != 1:
        pairs.append(("Total", one["total"], other["total"]))
    rows = []
    for id, a, b in pairs:
        rows += [[id, title, *_gap(a[name], b[name])] for name, title in _FIGURES.items()]
        if a["fva"]:
            rows.append([id, "FVA", *_gap(a["fva"]["net"], b["fva"]["net"])])
    title = f"Model risk in {one['currency']}, ± one standard error: the gap is {second} less {first}"
    table(title, ["Netting set", "Figure", first, second, "Gap", "Gap (%)"], rows, labels=2)
    for model, each in results.items():
        print(f"{model}: {_run(each['run'])}")


def _gap(one: Any, other: Any) -> list[str]:
    """Its error takes the two runs as independent."""
    gap = {
        "value": other["value"] - one["value"],
        "std_error": math.hypot(one["std_error"], other["std_error"]),
    }
    share = f"{gap['value'] / abs(one['value']) * 100:+z,.1f}" if one["value"] else ""
    return [estimate(one), estimate(other), estimate(gap), share]


def _run(run: Any) -> str:
    return f"{run['paths']:,} paths, estimator {run['estimator']}, seed {run['seed']}, {run['seconds']:.2f} s"


def pre_deal(answer: Any, more: dict[str, list[str]] | None = None) -> None:
    """`more` holds further columns, by heading."""
    more = more or {}
    rows = [
        [name.capitalize(), *valuation(answer[name]), *(column[i] for column in more.values())]
        for i, name in enumerate(("before", "after", "incremental"))
    ]
    table("Pre-deal check, ± one standard error", ["", *VALUATION, *more], rows)
    if answer["running_spread"] is not None:
        print(f"A change of {answer['running_spread'] * 1e4:+.2f} bp in the fixed rate pays for it.")


def jobs(answer: Any) -> None:
    rows = [
        [
            job["id"],
            f"{job['progress']:.0%}" if job["status"] == "running" else job["status"],
            job["created_at"][:19].replace("T", " "),
            f"{job['trades']:,}",
            f"{estimate(job['estimate']['cva'])} {job['currency']}" if job["estimate"] else "",
        ]
        for job in answer["jobs"]
    ]
    table("Jobs" if rows else "No jobs", ["Id", "Status", "Created (UTC)", "Trades", "CVA"], rows, labels=3)


def valuation(figures: Any) -> list[str]:
    return [money(figures["npv"]), *(estimate(figures[name]) for name in _FIGURES)]


def _allocation(sets: list[Any]) -> None:
    shares = [(each["id"], share) for each in sets for share in each["allocation"] or ()]
    shares.sort(key=lambda pair: -abs(pair[1]["cva"]))
    rows = [[id, share["id"], money(share["cva"]), money(share["dva"])] for id, share in shares]
    _largest("Allocation", ["Netting set", "Trade", "CVA", "DVA"], rows, labels=2)


def _sensitivities(sets: list[Any]) -> None:
    bumps = [(each["id"], bump) for each in sets for bump in each["sensitivities"] or ()]
    bumps.sort(key=lambda pair: -abs(pair[1]["cva"]["value"]))
    rows = [
        [
            id,
            f"{bump['factor']} {bump['pillar'] or ''}".strip(),
            f"{bump['bump']:g}",
            estimate(bump["cva"]),
            estimate(bump["dva"]),
            _hedge(bump),
        ]
        for id, bump in bumps
    ]
    _largest("Sensitivities", ["Netting set", "Factor", "Bump", "CVA", "DVA", "CDS hedge"], rows, labels=2)


def _hedge(bump: Any) -> str:
    notional, error = bump["hedge_notional"], bump.get("hedge_std_error")
    return money(notional) if error is None else estimate({"value": notional, "std_error": error})


def _largest(title: str, header: list[str], rows: list[list[str]], labels: int) -> None:
    if len(rows) > _LARGEST:
        title += f": the {_LARGEST} largest of {len(rows):,} (--json or --output gives all)"
    if rows:
        table(title, header, rows[:_LARGEST], labels)


def table(title: str, header: list[str], rows: Iterable[Sequence[str]], labels: int = 1) -> None:
    """Labels to the left and figures to the right. Rich's tables would cut figures short to fit."""
    lines = [[printable(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    print(printable(title))
    for line in lines:
        gaps = [" " * (width - cell_len(cell)) for cell, width in zip(line, widths, strict=True)]
        cells = (
            cell + gap if i < labels else gap + cell
            for i, (cell, gap) in enumerate(zip(line, gaps, strict=True))
        )
        print("  ".join(cells).rstrip())
    print()
