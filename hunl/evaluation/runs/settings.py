"""A run's settings: what is stored, and what a resumed run must keep."""

import json
from collections.abc import Iterable, Mapping
from typing import Any

import msgspec

from hunl.game.description import describe_game
from hunl.game.rules import Game
from hunl.runtime.folders import first_change
from hunl.version import __version__

Settings = dict[str, Any]

BLANK: Settings = {
    **{key: {} for key in ("hunl", "agents", "files", "versions")},
    **{key: [] for key in ("lbr_agents", "matches", "lbr_settings")},
    **dict.fromkeys(("hands", "precision", "pilot", "seed")),
    **dict.fromkeys(("estimator", "estimator_version", "lbr_version")),
    "value_function": False,
}
"""The keys that the format gives every run, with the values of one that does not use them."""

# Of the entries that are read, and not only compared with those of a resuming run.
_TYPES = {
    "finished": bool,
    "hunl": dict[str, str],
    "agents": dict[str, str | None],
    "files": dict[str, dict[str, str]],
    "versions": dict[str, int | None],
    **dict.fromkeys(("lbr_settings", "merged"), list[str]),
    "sweep": list[tuple[int, int]],
    **dict.fromkeys(("command", "estimator", "attack_bets", "attack_leaves"), str | None),
    **dict.fromkeys(("hands", "deals", "seed", "fit_deals"), int | None),
    **dict.fromkeys(("estimator_version", "lbr_version", "attack_version"), int | None),
}

# `hunl` is only a record of the code that wrote the run. Whether other code may go on with it is
# decided by playing the saved pairs again.
_MAY_CHANGE = ("format", "hands", "deals", "finished", "hunl", "command")


def joined(parts: Iterable[Settings]) -> Settings:
    """A dict gains each part's keys, and a list its new items. Any other value is replaced."""
    settings = dict(BLANK)
    for key, value in (entry for part in parts for entry in part.items()):
        if isinstance(value, dict):
            value = settings.get(key, {}) | value
        elif isinstance(value, list):
            listed = settings.get(key, [])
            value = listed + [item for item in value if item not in listed]
        settings[key] = value
    return settings


def typed(stored: Mapping[str, Any], types: Mapping[str, Any], keys: Iterable[str]) -> Settings:
    """The entries of stored JSON with these `keys`. Raises TypeError for one of another type."""
    entries = {}
    for key in keys:
        try:
            entries[key] = msgspec.convert(stored[key], types[key])
        except msgspec.ValidationError as error:
            raise TypeError(f"{key}: {error}") from None
    return entries


def require_whole(settings: Settings) -> None:
    """Raises KeyError, TypeError or ValueError unless hunl could have stored these."""
    typed(settings, _TYPES, ["finished", *(settings.keys() & _TYPES.keys())])
    if not settings["agents"].keys() == settings["files"].keys() == settings["versions"].keys():
        raise ValueError("agents, files and versions name different agents")
    games_of(settings)


def games_of(settings: Settings) -> list[Game]:
    """The run's game, or each one of a sweep. A merged report has none of its own."""
    if "merged" in settings:
        return []
    rules = settings["game"]
    return [Game(**rules | {"stacks": it}) for it in settings.get("sweep") or [rules["stacks"]]]


def methods_of(settings: Settings) -> dict[str, int]:
    """The version of each method of measuring that a run used."""
    versions = {
        "LBR": settings["lbr_version"],
        "the attack": settings.get("attack_version"),
        f"the estimator {settings['estimator']}": settings["estimator_version"],
    }
    return {method: version for method, version in versions.items() if version}


def in_words(settings: Settings) -> Settings:
    """For the page's record: with its `games` described, and the versions of its `methods`."""
    methods = {"hunl": settings["hunl"].get("version", __version__), **methods_of(settings)}
    return settings | {"games": [*map(describe_game, games_of(settings))], "methods": methods}


def first_difference(saved: Settings, wanted: Settings) -> str | None:
    """In words, why a run with the settings `wanted` cannot go on from one with `saved`."""
    wanted = json.loads(json.dumps(BLANK | wanted))
    keys = (key for key in wanted | saved if key not in _MAY_CHANGE)
    changes = (first_change(key, saved.get(key), wanted.get(key)) for key in keys)
    return next(filter(None, changes), None)
