"""What releases 0.1.0 and 0.2.0 stored, as today's formats have it. Nothing else knows of them."""

from pathlib import Path
from typing import Any

from hunl.agents.loading.spec import Spec, unbracketed
from hunl.evaluation.estimators.exact import is_exact_by_rule
from hunl.evaluation.runs.settings import BLANK, Settings, games_of
from hunl.results.caveats import DUST
from hunl.results.learning import BY_STEP, Logged, Measure

FIRST_FORMAT = 2
"""That of 0.1.0's settings, which lack the versions and the agents' files in subfolders."""

EVENT_FILES = "events.out.tfevents.*.hunl"


def upgraded_settings(stored: Settings) -> Settings:
    """In 0.1.0, everything was at version 1."""
    settings = BLANK | stored
    if stored["format"] == FIRST_FORMAT:
        specs = settings["agents"].items()
        settings |= {
            "hunl": settings["hunl"] or {"version": "0.1.0"},
            "versions": {name: 1 if spec and _is_built_in(spec) else None for name, spec in specs},
            "estimator_version": 1 if settings["estimator"] else None,
            "lbr_version": 1 if settings["lbr_settings"] else None,
        }
    return settings


def as_recorded(wanted: Settings, saved: Settings) -> Settings:
    """`wanted` as the release that wrote `saved` would have recorded it."""
    if saved["hunl"].get("version") in ("0.1.0", "0.2.0"):
        # A version then stood for the shipped weights, so it says nothing of a user's own.
        own = [name for name, spec in saved["agents"].items() if "weights=" in (spec or "")]
        versions = {name: saved["versions"][name] for name in own}
        wanted = wanted | {"versions": wanted.get("versions", {}) | versions}
    if saved["format"] != FIRST_FORMAT:
        return wanted
    files = {
        name: {
            file: digest
            for file, digest in digests.items()
            if file.count("/") < 2 or file in saved["files"].get(name, ())
        }
        for name, digests in wanted.get("files", {}).items()
    }
    return wanted | {"files": files}


def results_file(folder: Path) -> Path:
    """Both releases gave a run of `exploit` no results.json."""
    usual, exact = folder / "results.json", folder / "exploitability.json"
    return exact if exact.exists() and not usual.exists() else usual


def upgraded_results(stored: dict[str, Any], settings: Settings) -> dict[str, Any]:
    """0.1.0's rows do not say whether they are exact."""
    if "results" in stored:
        return {"matches": [], "lbr": [], "exploitability": stored["results"]}
    specs, game = settings["agents"], games_of(settings)[0]
    for row in (row for row in stored["matches"] + stored["lbr"] if "exact" not in row):
        opponent = f"lbr,setting={row['setting']}" if "setting" in row else specs[row["opponent"]]
        is_by_rule = is_exact_by_rule(specs[row["agent"]], opponent, game, row["estimator"])
        row["exact"] = is_by_rule and row["ci95"] is not None and row["ci95"] < DUST
    return stored


def remove_old_events(board: Path) -> None:
    """0.1.0 kept its TensorBoard runs in other folders. A run that goes on draws them all anew."""
    if old := [*board.glob(f"agents/*/{EVENT_FILES}")]:
        for path in (*old, *board.glob(f"tables/{EVENT_FILES}")):
            path.unlink()


def steps_from_events(folder: Path) -> list[Logged]:
    """In both releases `log_step` kept no record, only events. The second named each new game."""
    # TensorBoard takes a second to import.
    from tensorboard.backend.event_processing.event_file_loader import LegacyEventFileLoader

    figures, means, game, named = list[Logged](), dict[str, float](), "", 0
    for path in sorted(folder.glob(EVENT_FILES)):
        for event in LegacyEventFileLoader(str(path)).Load():
            for value in event.summary.value:
                means[value.tag] = value.simple_value
                tag = value.tag.removeprefix("interval/").removesuffix("/high")
                if BY_STEP in tag and value.tag.endswith("/high") and tag in means:
                    measure = Measure(tag.replace(BY_STEP, "/"), game, "")
                    width = value.simple_value - means[tag]
                    figures.append(Logged(measure, event.step, means[tag], width))
                elif value.tag == "game":  # it follows the figures of its step
                    game = value.tensor.string_val[0].decode()
                    figures[named:] = [
                        it._replace(measure=it.measure._replace(game=game))
                        if it.step == event.step
                        else it
                        for it in figures[named:]
                    ]
                    named = len(figures)
    return figures


def _is_built_in(spec: str) -> bool:
    """From the spec alone, since the files that it names may be gone."""
    head, options = Spec.parse(spec)
    if head == "lbr" and "target" in options:
        return _is_built_in(unbracketed(options["target"]))
    return ":" not in head
