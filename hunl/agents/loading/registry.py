"""The built-in agents, and making any agent from its spec."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from hunl.agents.adapters.bot import BotAgent
from hunl.agents.adapters.checked import CheckedAgent, describe
from hunl.agents.base import Agent
from hunl.agents.baselines import AlwaysCall, AlwaysFold, AlwaysRaise, Random
from hunl.agents.blueprint.agent import Blueprint
from hunl.agents.blueprint.strategy import VERSIONS as BLUEPRINT_VERSIONS
from hunl.agents.deep_cfr.agent import VERSIONS as DEEP_CFR_VERSIONS
from hunl.agents.deep_cfr.agent import DeepCfr
from hunl.agents.deepstack.agent import DeepStack
from hunl.agents.deepstack.settings import VERSIONS as DEEPSTACK_VERSIONS
from hunl.agents.equity import EquityAgent
from hunl.agents.full_cards import VERSIONS as FULL_CARDS_VERSIONS
from hunl.agents.full_cards import FullCards
from hunl.agents.lbr.agent import LocalBestResponse
from hunl.agents.loading.spec import Spec, parse_path, parse_value, unbracketed
from hunl.agents.loading.user_code import user_object
from hunl.agents.modicum.agent import Modicum
from hunl.agents.modicum.settings import VERSIONS as MODICUM_VERSIONS
from hunl.agents.versions import Versions, only_version


class _BuiltIn(NamedTuple):
    factory: Callable[..., Agent]
    versions: Versions[Any]


_BUILT_IN = {
    versions.name: _BuiltIn(factory, versions)
    for factory, versions in (
        (AlwaysFold, only_version("always-fold")),
        (AlwaysCall, only_version("always-call")),
        (AlwaysRaise, only_version("always-raise")),
        (Random, only_version("random")),
        (EquityAgent, only_version("equity")),
        (LocalBestResponse, only_version("lbr")),
        (Blueprint, BLUEPRINT_VERSIONS),
        (FullCards, FULL_CARDS_VERSIONS),
        (DeepStack, DEEPSTACK_VERSIONS),
        (Modicum, MODICUM_VERSIONS),
        (DeepCfr, DEEP_CFR_VERSIONS),
    )
}


class Listing(NamedTuple):
    name: str
    options: dict[str, Any]  # with the newest version's defaults
    summary: str


def list_agents() -> list[Listing]:
    return [
        Listing(
            name,
            {
                key: "SPEC" if option.default is option.empty else option.default
                for key, option in inspect.signature(factory).parameters.items()
            }
            | {**versions[versions.newest].options, "version": versions.newest},
            (inspect.getdoc(factory) or "").partition("\n")[0],
        )
        for name, (factory, versions) in _BUILT_IN.items()
    ]


def versions_of(name: str) -> Versions[Any]:
    """The table of the built-in agent `name`."""
    return _BUILT_IN[name].versions


def agent_version(spec: str | Agent) -> int | None:
    """The version that a built-in agent's spec plays. No agent is built.

    A spec without `version` plays the newest, or with `weights`, the one that trained them. For
    an `lbr` with a target it is the target's. Users' agents and agent objects give None.

    Raises:
        ValueError: The version is unknown, or is not the one that trained the `weights`.

    >>> agent_version("lbr,target=equity,version=1"), agent_version("my_bot.py:Bot,version=1")
    (1, None)
    """
    if not isinstance(spec, str):
        return None
    head, options = Spec.parse(spec)
    if head == "lbr":
        options, target = _split_lbr(options)
        if target is not None:
            _version(head, options)
            return agent_version(target)
    return _version(head, options) if head in _BUILT_IN else None


def with_version(spec: str, version: int | None) -> str:
    """The spec whose `agent_version` is `version`, in place of any that `spec` names.

    The spec of a user's agent comes back as it is, and so does any spec if `version` is None.

    Raises:
        ValueError: The agent has no such version.

    >>> with_version("random,bets=1,2", 1), with_version("lbr,target=equity,setting=fc", 1)
    ('random,bets=1,2,version=1', 'lbr,setting=fc,target=[equity,version=1]')
    """
    head, options = Spec.parse(spec)
    if version is None or head not in _BUILT_IN:
        return spec
    if head == "lbr":
        options, target = _split_lbr(options)
        if target is not None:
            pinned = with_version(target, version)
            return (
                spec if pinned == target else str(Spec(head, options | {"target": f"[{pinned}]"}))
            )
    return str(Spec(head, options | {"version": str(versions_of(head).known(version))}))


def make_agent(spec: str | Agent) -> Agent:
    """The agent that a spec names. An `Agent` is returned as it is.

    >>> from hunl import State
    >>> make_agent("always-raise,bet=0.5").policy(State()).actions
    (200,)
    """
    return make_opponent(spec, None)


def make_opponent(spec: str | Agent, of: CheckedAgent | None) -> Agent:
    """As `make_agent`, but an `lbr` that names no target gets `of`."""
    if not isinstance(spec, str):
        return _as_agent(spec, repr(spec))
    head, options = Spec.parse(spec)
    if head == "lbr":
        return _make_lbr(options, of)
    if head in _BUILT_IN:
        return _make_built_in(head, options)
    if ":" not in head:
        raise ValueError(
            f"unknown agent {head!r}: the built-in ones are {', '.join(_BUILT_IN)}, "
            "and your own is named as my_bot.py:MyAgent or my.module:factory"
        )
    with user_object(head) as found:
        return _build(found, options, head)


def _version(name: str, options: dict[str, str]) -> int:
    asked = parse_value(options["version"]) if "version" in options else None
    weights = parse_path(options.get("weights", ""))
    return versions_of(name).playing(asked, Path(weights) if weights else None)


def _make_built_in(name: str, options: dict[str, str]) -> Agent:
    factory, versions = _BUILT_IN[name]
    version = _version(name, options)
    values = {
        key: parse_path(text) if key == "weights" else parse_value(text)
        for key, text in options.items()
        if key != "version"
    }
    if "version" in inspect.signature(factory).parameters:
        values["version"] = version
    return _as_agent(_construct(factory, {**versions[version].options, **values}, name), name)


def _build(found: Any, options: dict[str, str], head: str) -> Agent:
    values = {key: parse_value(text) for key, text in options.items()}
    if inspect.isfunction(found) and _takes_state_hand_rng(found):
        return _as_agent(_construct(BotAgent, {"act": found, **values}, head), head)
    if callable(found) and not isinstance(found, Agent):
        return _as_agent(_construct(found, values, head), head)
    if options:
        raise ValueError(f"{head!r} is an object, so it takes no options")
    return _as_agent(found, head)


def lacks_target(spec: str | Agent) -> bool:
    """Whether `spec` is an LBR that answers whoever it meets."""
    if not isinstance(spec, str):
        return False
    head, options = Spec.parse(spec)
    return head == "lbr" and "target" not in options


def _split_lbr(options: dict[str, str]) -> tuple[dict[str, str], str | None]:
    """LBR's own options and its target's spec. A `version` after `target` is the target's."""
    if "target" not in options:
        return options, None
    keys = list(options)
    own_keys = {"setting"} | ({"version"} & set(keys[: keys.index("target")]))
    own = {key: options[key] for key in keys if key in own_keys}
    passed_on = {key: options[key] for key in keys if key not in (*own_keys, "target")}
    return own, str(Spec(unbracketed(options["target"]), passed_on))


def _make_lbr(options: dict[str, str], target: CheckedAgent | None) -> Agent:
    own, spec = _split_lbr(options)
    defaults = versions_of("lbr")[_version("lbr", own)].options
    own.pop("version", None)
    if unknown := [key for key in own if key != "setting"]:
        raise ValueError(f"'lbr' has no option {unknown[0]!r}: it takes target, setting, version")
    if spec is not None:
        target = CheckedAgent(make_agent(spec), spec)
    if target is None:
        raise ValueError("here 'lbr' needs a target, as in lbr,target=equity")
    return LocalBestResponse(target, **{**defaults, **own})


def _takes_state_hand_rng(function: Callable[..., Any]) -> bool:
    required = [
        name
        for name, parameter in inspect.signature(function).parameters.items()
        if parameter.default is parameter.empty
    ]
    return len(required) == 3 and (required[0] == "state" or function.__name__ == "act")


def _construct(factory: Callable[..., Any], options: dict[str, Any], head: str) -> Any:
    signature = inspect.signature(factory)
    try:
        signature.bind(**options)
    except TypeError as error:
        takes = ", ".join(signature.parameters) or "no options"
        raise ValueError(f"agent {head!r} takes {takes}: {error}") from None
    try:
        return factory(**options)
    except (Exception, SystemExit) as error:
        if head in _BUILT_IN and isinstance(error, ValueError):
            raise ValueError(f"agent {head!r}: {error}") from None
        raise ValueError(f"making agent {head!r} raised {describe(error)}") from error


def _as_agent(found: Any, name: str) -> Agent:
    if isinstance(found, Agent):
        return found
    if not isinstance(found, type) and callable(getattr(found, "act", None)):
        return BotAgent(found.act)
    raise ValueError(
        f"{name} gives {found!r:.60}, not an agent: make an instance of a subclass of hunl.Agent, "
        "or wrap a function in hunl.NetworkAgent or hunl.BotAgent"
    )
