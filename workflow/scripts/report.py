"""Gather the plots, scores and verdicts in one HTML file that needs no others."""

import json
from base64 import b64encode
from collections import Counter
from pathlib import Path
from typing import Any

import yaml
from jinja2 import Environment, StrictUndefined

from triqs_avgpade import __version__
from triqs_avgpade.studies.attempt import failure_in
from triqs_avgpade.studies.job import log_to
from triqs_avgpade.studies.score_table import grouped, read_scores, summarise


def embedded(png: str) -> str:
    return "data:image/png;base64," + b64encode(Path(png).read_bytes()).decode()


def study_section(name: str, study: dict[str, Any], table: str, plots: dict[str, str]) -> dict[str, Any]:
    scores = read_scores(table)
    rows = [
        (function, scan, noise, [summarise(seeds) for seeds in grouped(at_noise, "method").values()])
        for function, of_function in grouped(scores, "function").items()
        for scan, of_case in grouped(of_function, "scan").items()
        for noise, at_noise in grouped(of_case, "noise").items()
    ]
    return {
        "name": name,
        "title": study.get("title", name),
        "methods": study["methods"],
        "plots": {figure: embedded(png) for figure, png in plots.items()},
        "rows": rows,
        "has_scan": any(score.scan for score in scores),
        "refusals": Counter((score.method, score.refusal) for score in scores if score.refusal),
    }


def archive_section(name: str, entry: dict[str, Any], table: str, png: str, verdicts: str) -> dict[str, Any]:
    files = ", ".join(entry["path"]) if isinstance(entry["path"], list) else entry["path"]
    return {
        "name": name,
        "title": entry.get("name") or " of ".join(filter(None, (entry.get("key"), files))),
        "table": json.loads(Path(table).read_text("utf-8")),
        "plot": embedded(png),
        "verdicts": Path(verdicts).read_text("utf-8"),
    }


def transport_section(folder: str) -> dict[str, Any]:
    reason, figure = failure_in(folder), Path(folder) / "optical.png"
    return {
        "failures": [{"what": "The transport", "reason": reason, "folder": folder}] * bool(reason),
        "text": "" if reason else (Path(folder) / "transport.txt").read_text("utf-8"),
        "plot": embedded(str(figure)) if figure.exists() else "",
    }


def series_section(stem: str, section: str, png: str) -> dict[str, Any]:
    return json.loads(Path(section).read_text("utf-8")) | {"stem": stem, "plot": embedded(png)}


def main(files: Any, params: Any, output: str) -> None:
    plots: dict[str, dict[str, str]] = {name: {} for name in params.config["studies"]}
    for (name, figure), png in zip(params.figures, files.plots, strict=True):
        plots[name][figure] = png
    studies = [
        study_section(name, study, table, plots[name])
        for (name, study), table in zip(params.config["studies"].items(), files.scores, strict=True)
    ]
    own = zip(params.archives.items(), files.own_tables, files.own_plots, files.own_verdicts, strict=True)
    archives = [archive_section(name, entry, *paths) for (name, entry), *paths in own]
    series = zip(params.summaries, files.series_sections, files.series_plots, strict=True)
    template = Environment(autoescape=True, undefined=StrictUndefined).from_string(
        Path(files.template).read_text("utf-8")
    )
    page = template.render(
        title=params.config["title"],
        version=__version__,
        studies=studies,
        archives=archives,
        transport={Path(folder).name: transport_section(folder) for folder in files.own_transport},
        all_series=[series_section(*each) for each in series],
        config=yaml.safe_dump(params.config, sort_keys=False, default_flow_style=None, allow_unicode=True),
    )
    Path(output).write_text(page, "utf-8", "backslashreplace")


log_to(snakemake.log[0])
main(snakemake.input, snakemake.params, snakemake.output[0])
