"""Describes what hunl offers as nested dicts, and finds what a later description has lost.

The same code describes the release, for the snapshot, and the hunl under test.
"""

import dataclasses
import hashlib
import inspect
import math
import pkgutil
import typing
from collections.abc import Mapping
from pathlib import Path
from unittest import mock

import gymnasium
import numpy as np
import pettingzoo
import typer.core

import hunl
import hunl.solver
from tests.cli.in_process import run_hunl

SNAPSHOT = Path(__file__).parent / "fixtures" / "interface.json"

_DEMANDS = "demands"  # the key of a list that may shrink but not grow: what a caller must supply
_PROTOCOLS = ("__call__", "__getitem__", "__iter__", "__len__")


def losses(released, found, place=""):
    """In words, all that `found` lacks of `released` or has changed. Added keys are no loss."""
    if isinstance(released, dict) and isinstance(found, dict):
        for key, value in released.items():
            if key not in found:
                yield f"{place}/{key} is gone"
            elif key != _DEMANDS:
                yield from losses(value, found[key], f"{place}/{key}")
            elif added := sorted(set(found[key]) - set(value)):
                yield f"{place} now demands {added}"
    elif released != found:
        yield f"{place} was {released!r:.200} and is {found!r:.200}"


def plain(value):
    """A constant or a default, as JSON holds it."""
    if isinstance(value, float) and not math.isfinite(value):
        return repr(value)
    if value is None or isinstance(value, int | float | str):
        return value
    if isinstance(value, np.ndarray):
        content = np.ascontiguousarray(value, dtype=np.float64).tobytes()
        return {"shape": list(value.shape), "sha256": hashlib.sha256(content).hexdigest()[:16]}
    if isinstance(value, slice):
        return [value.start, value.stop]
    if isinstance(value, tuple | list):
        return [plain(item) for item in value]
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if dataclasses.is_dataclass(value):
        return {
            field.name: plain(getattr(value, field.name)) for field in dataclasses.fields(value)
        }
    return "a function" if callable(value) else type(value).__name__


def describe_call(function):
    """The keys of `**options` count as keywords, so they may become real keyword arguments."""
    found = {"places": {}, "positions": {}, "keywords": {}, "defaults": {}, _DEMANDS: []}
    for place, (name, parameter) in enumerate(inspect.signature(function).parameters.items()):
        if parameter.kind is parameter.VAR_POSITIONAL:
            found["positions"][str(place)] = "*"
        elif parameter.kind is parameter.VAR_KEYWORD:
            for options in typing.get_args(parameter.annotation):
                found["keywords"] |= dict.fromkeys(options.__annotations__, True)
        else:
            if parameter.kind is not parameter.KEYWORD_ONLY:
                found["places"][str(place)] = True
                found["positions"][str(place)] = name
            if parameter.kind is not parameter.POSITIONAL_ONLY:
                found["keywords"][name] = True
            if parameter.default is parameter.empty:
                found[_DEMANDS].append(
                    name if parameter.kind is parameter.KEYWORD_ONLY else f"argument {place}"
                )
            else:
                found["defaults"][name] = plain(parameter.default)
    return found


def describe_class(kind):
    members = {}
    for name in dir(kind):
        owner = next((base for base in kind.__mro__ if name in vars(base)), object)
        is_public = not name.startswith("_") or name in _PROTOCOLS
        if is_public and owner.__module__.partition(".")[0] == "hunl":
            member = getattr(kind, name)
            is_method = inspect.isfunction(member) or inspect.ismethod(member)
            members[name] = describe_call(member) if is_method else "an attribute"
    found = {"members": members, _DEMANDS: sorted(getattr(kind, "__abstractmethods__", ()))}
    if issubclass(kind, tuple):
        found["tuple fields"] = list(kind._fields)
    if issubclass(kind, Exception):
        return found | {"is an exception": True}
    return found | {"constructor": describe_call(kind)}


def describe_name(path):
    """`path` is as in `hunl.solver:Tree`."""
    try:
        found = pkgutil.resolve_name(path)
    except (ImportError, AttributeError):
        return "missing"
    if inspect.isclass(found):
        return describe_class(found)
    if callable(found):
        return describe_call(getattr(found, "py_func", found))  # a numba kernel's Python function
    return plain(found)


def describe_exports():
    return {module.__name__: dict.fromkeys(module.__all__, True) for module in (hunl, hunl.solver)}


def describe_objects(folder):
    """What only an instance shows, and the classes that a user gets but does not import."""
    log = folder / "wrong.log"
    log.write_text("STATE:0:f:AsKd|2c2d:50|-50:a|b\nSTATE:1:f:AsKd|2c2d:7|-7:a|b\n")
    replayed = hunl.replay(log)
    tree = hunl.solver.Tree(hunl.solver.spot("Ks7d2c9h4s", 200, 400))
    objects = {
        "a state": hunl.State(),
        "a game": hunl.Game(),
        "a menu": hunl.solver.Menu([1]),
        "a tree": tree,
        "a solver": hunl.solver.Solver(tree, np.ones((2, 1326))),
        "a result": hunl.match("always-call", "always-fold", hands=4, workers=1),
        "a replay": replayed,
        "a mismatch": replayed.mismatches[0],
        **{name: env.unwrapped for name, env in _environments().items()},
    }
    return {
        name: {
            "attributes": {key: True for key in dir(found) if not key.startswith("_")},
            "class": describe_class(type(found)),
        }
        for name, found in objects.items()
    }


def _environments():
    made = {
        "hunl.env": hunl.env(),
        "HUNL-v0": gymnasium.make("hunl:HUNL-v0"),
        "HUNL-v0, all bets": gymnasium.make("hunl:HUNL-v0", bets="all", stacks=500),
        "HUNL-v0, limit": gymnasium.make("hunl:HUNL-v0", game="hulh"),
        "HUNL-v0, vector": gymnasium.make_vec("hunl:HUNL-v0", 3, opponent="self"),
    }
    for env in made.values():
        env.reset(seed=0)
    return made


def _describe_space(space):
    if isinstance(space, gymnasium.spaces.Dict):
        return {"keys": list(space), **{key: _describe_space(part) for key, part in space.items()}}
    sizes = {
        key: getattr(space, key) for key in ("n", "nvec", "low", "high") if hasattr(space, key)
    }
    found = {key: plain(np.array(size)) for key, size in sizes.items()}
    return found | {"kind": type(space).__name__, "shape": [*space.shape], "type": str(space.dtype)}


def describe_environments():
    found = {}
    for name, env in _environments().items():
        spaces = env.observation_space, env.action_space
        if isinstance(env, pettingzoo.AECEnv):
            spaces = [space("player_0") for space in spaces]
            found[name] = {"agents": env.possible_agents, "name": env.metadata["name"]}
        else:
            _, first = env.reset(seed=0)
            *_, later = env.step(np.ones(env.action_space.shape, dtype=int)[()])
            found[name] = {"reset": dict.fromkeys(first, True), "step": dict.fromkeys(later, True)}
        found[name] |= {
            "observations": _describe_space(spaces[0]),
            "actions": _describe_space(spaces[1]),
            "render modes": dict.fromkeys(env.metadata["render_modes"], True),
        }
    return found


def describe_commands(with_shown_defaults=True):
    """From the command that `hunl` is about to run, wherever its code lives.

    A flag that may be repeated has its default only in its help. The snapshot leaves such shown
    defaults out, since the release's are prose.
    """
    with mock.patch.object(typer.core.TyperGroup, "main", autospec=True) as main:
        run_hunl()
    return _describe_command(main.call_args.args[0], with_shown_defaults)


def _describe_command(command, with_shown_defaults):
    found = {_DEMANDS: []}
    arguments = [given for given in command.params if given.param_type_name == "argument"]
    for given in command.params:
        names = [f"argument {arguments.index(given)}"] if given in arguments else given.opts
        facts = {"is a switch": bool(getattr(given, "is_flag", False))}
        if given.required:
            found[_DEMANDS].append(names[0])
        elif given.default is not None:
            facts["default"] = plain(given.default)
        elif with_shown_defaults and isinstance(getattr(given, "show_default", None), str):
            facts["default"] = given.show_default
        if given.multiple or given.nargs < 0:
            facts["repeats"] = True
        if given.envvar:
            facts["variable"] = given.envvar
        found |= dict.fromkeys(names, facts)
    below = getattr(command, "commands", {})
    return found | {
        name: _describe_command(later, with_shown_defaults) for name, later in below.items()
    }
