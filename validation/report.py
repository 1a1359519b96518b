"""Where results go: the terminal, a folder of plots, and the tables of a Markdown page."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure


@dataclass(frozen=True)
class Report:
    figures: Path
    page: Path | None = None

    def table(self, name: str, header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
        """Prints the table, and puts it in place of the one under `<!-- name -->` on the page."""
        table = "".join(f"| {' | '.join(row)} |\n" for row in (header, ["---"] * len(header), *rows))
        print(f"\n{table}", end="", flush=True)
        if self.page:
            marker = f"<!-- {name} -->\n"
            before, found, after = self.page.read_text("utf-8").partition(marker)
            if not found:
                raise LookupError(f"{self.page} has no line {marker.strip()}")
            self.page.write_text(before + marker + table + re.sub(r"\A(\|.*\n)*", "", after), "utf-8")

    @contextmanager
    def plots(self, name: str, titles: Sequence[str], x_label: str, y_label: str) -> Iterator[list[Axes]]:
        """One picture, with a panel for each title."""
        figure = Figure(figsize=(10, 3.6), dpi=80, layout="constrained")
        panels = list(figure.subplots(1, len(titles), squeeze=False)[0])
        yield panels
        for panel, title in zip(panels, titles, strict=True):
            panel.set(title=title, xlabel=x_label, ylabel=y_label)
            panel.grid(alpha=0.3)
            panel.legend()
        path = self.figures / f"{name}.png"
        figure.savefig(path, metadata={"Software": None})
        print(f"\nWrote {path}", flush=True)
