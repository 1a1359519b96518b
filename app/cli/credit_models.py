"""The flag `--credit-model`, and one job under both models."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated, Any, Literal, get_args

import typer

from app.cli.client import Service
from app.cli.console import CommandError, say
from app.cli.progress import await_result, cancelling
from app.cli.sheets import netting_sets, part_of

Model = Literal["first_passage", "intensity"]
MODELS: tuple[Model, ...] = get_args(Model)


def _flag(text: str) -> Any:
    return typer.Option(help=text, show_default="the request's")


OneModel = Annotated[Model | None, _flag("The credit model.")]
OneOrBoth = Annotated[
    Literal["first_passage", "intensity", "both"] | None,
    _flag("The credit model; both shows the gap between them."),
]


def under(model: str | None, request: dict[str, Any]) -> dict[str, Any]:
    """A copy of the request, with its other options as they are."""
    return request | {"model": part_of(dict(request), "model", {}) | {"credit": model}} if model else request


def model_of(request: dict[str, Any]) -> dict[str, Any]:
    """What a calibration or a price takes of a job's options."""
    options = part_of(dict(request), "model", {})
    return {"model": {"credit": options["credit"]}} if "credit" in options else {}


def run_both(service: Service, request: dict[str, Any]) -> tuple[dict[str, str], dict[str, Any]]:
    """Ids and results, by model. Half a comparison is of no use, so what stops one job cancels the other."""
    requests = {model: under(model, request) for model in MODELS}
    ids, results = dict[str, str](), dict[str, Any]()
    with cancelling(service, KeyboardInterrupt, CommandError) as unfinished:
        for model in MODELS:  # both first, so that a refusal comes before any wait
            with _blamed(model):
                ids[model] = service.submit(requests[model])
                unfinished.append(ids[model])
        for model in MODELS:
            with _blamed(model):
                results[model] = await_result(service, ids[model], f"{model}: ")
                unfinished.remove(ids[model])
    return ids, results


@contextmanager
def _blamed(model: str) -> Iterator[None]:
    try:
        yield
    except CommandError as error:
        raise CommandError(f"no comparison, as under {model}: {error}") from None


def warn_of_both(request: dict[str, Any], results: dict[str, Any]) -> None:
    warned = {model: result["warnings"] for model, result in results.items()}
    for warning in dict.fromkeys(each for own in warned.values() for each in own):
        models = [model for model, own in warned.items() if warning in own]
        say("warning", warning if len(models) > 1 else f"under {models[0]}: {warning}")
    triggers = {each["id"]: each.get("rating_trigger") for each in netting_sets(request)}
    if unruled := [repr(id) for id, trigger in triggers.items() if trigger and not trigger.get("rule")]:
        say(
            "warning",
            f"the rating trigger of {', '.join(unruled)} has no rule, so it is memoryless under "
            "first_passage and chain under intensity, and the gap includes that change: give it the rule "
            "'chain' to compare the models alone",
        )
