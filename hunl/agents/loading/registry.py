"""The built-in agents, and making any agent from its spec."""

import inspect
import pkgutil
import re
from collections.abc import Callable
from copy import deepcopy
from functools import partial
from typing import Any, NamedTuple

from hunl.agents.adapters.bot import BotAgent
from hunl.agents.adapters.checked import CheckedAgent, describe
from hunl.agents.adapters.libraries import is_bot_object
from hunl.agents.adapters.player import Player, PlayerAgent
from hunl.agents.adapters.torch_module import TorchAgent
from hunl.agents.base import Agent
from hunl.agents.loading.checkpoints import (
    MODEL_OPTIONS,
    checkpoint_path,
    is_model,
    read_checkpoint,
)
from hunl.agents.loading.remote import is_remote, make_remote
from hunl.agents.loading.spec import Spec, parse_path, parse_value, unbracketed
from hunl.agents.loading.user_code import user_object
from hunl.agents.zoo.lbr.agent import LocalBestResponse

# One line for each built-in agent: its name and class, as `module:Class` under `hunl.agents.zoo`.
_CLASSES = {
    "always-fold": "baselines:AlwaysFold",
    "always-call": "baselines:AlwaysCall",
    "always-raise": "baselines:AlwaysRaise",
    "random": "baselines:Random",
    "equity": "equity:EquityAgent",
    "lbr": "lbr.agent:LocalBestResponse",
    "blueprint": "blueprint.agent:Blueprint",
    "full-cards": "full_cards:FullCards",
    "deepstack": "deepstack.agent:DeepStack",
    "modicum": "modicum.agent:Modicum",
    "deep-cfr": "deep_cfr.agent:DeepCfr",
    "belief-search": "belief_search.agent:BeliefSearch",
    "distilled": "distilled.agent:Distilled",
    "self-taught": "self_taught.agent:SelfTaught",
}

# For each agent whose play has changed, the release that has each earlier version, from 1 on. Only
# the version after those ships.
_EARLIER_VERSIONS = {
    "blueprint": ["0.1.0"],
    "full-cards": ["0.1.0"],
    "deepstack": ["0.1.0", "0.2.0"],
    "modicum": ["0.1.0"],
    "deep-cfr": ["0.1.0"],
    "belief-search": ["0.2.0"],
}

# Imported at once: while a user's agent loads, the modules beside it could hide a library.
_BUILT_IN: dict[str, type[Agent]] = {
    name: pkgutil.resolve_name(f"hunl.agents.zoo.{location}") for name, location in _CLASSES.items()
}


class Listing(NamedTuple):
    """A built-in agent, as `hunl agents` shows it."""

    name: str
    options: dict[str, Any]  # with their defaults
    summary: str


def list_agents() -> list[Listing]:
    """Each built-in agent, with its constructor's options and its docstring's first line."""
    return [
        Listing(
            name,
            {
                key: "SPEC" if option.default is option.empty else option.default
                for key, option in inspect.signature(agent_class).parameters.items()
            }
            | {"version": version_of(name)},
            (inspect.getdoc(agent_class) or "").partition("\n")[0],
        )
        for name, agent_class in _BUILT_IN.items()
    ]


def version_of(name: str) -> int:
    """The version of the built-in agent `name`."""
    return len(_EARLIER_VERSIONS.get(name, ())) + 1


def is_spec(name: str) -> bool:
    """Whether an agent's name reads as a spec, and not as a label that the user chose.

    >>> is_spec("blueprint,weights=runs/0"), is_spec("ppo,lr=0.1/0")
    (True, False)
    """
    head = re.split(r",\s*[\w-]+\s*=", name)[0].strip()
    return head in _BUILT_IN or ":" in head or checkpoint_path(head) is not None


def lacks_target(spec: str | Agent) -> bool:
    """Whether `spec` names `lbr` without a target, which then responds to its opponent."""
    if not isinstance(spec, str):
        return False
    head, options = Spec.parse(spec)
    return head == "lbr" and "target" not in options


def agent_version(spec: str | Agent) -> int | None:
    """The version that a built-in agent's spec plays. No agent is built.

    `lbr` with a target gives the target's version. Users' agents and agent objects give None.

    Raises:
        ValueError: The spec names another `version`.

    >>> agent_version("lbr,target=equity,version=1"), agent_version("my_bot.py:Bot,version=1")
    (1, None)
    """
    if not isinstance(spec, str):
        return None
    head, options = Spec.parse(spec)
    options, target = _split_target(head, options)
    if target is not None:
        _version(head, options)  # raises if LBR's own version is unknown
        return agent_version(target)
    return _version(head, options) if head in _BUILT_IN else None


def make_agent(spec: str | Agent | Player | type[Player]) -> Agent:
    """Build the agent that a spec names.

    Args:
        spec: A built-in agent such as `random,bets=0.5,1`, or your own as `my_bot.py:MyAgent` or
            `my.module:factory,key=value`, `model.zip` or `policy.pt2`. docs/agents.md lists all
            forms. An `Agent` is returned as it is. An object with a bot's `act` method is wrapped
            in a `BotAgent`, as is a `Player`. A torch module or a Stable-Baselines3 model plays as
            it is now.

    Raises:
        ValueError: If the agent, an option or the version is unknown, if an option's value is
            bad, or if importing or building your agent fails.

    >>> from hunl import State
    >>> make_agent("always-raise,bet=0.5").policy(State()).actions
    (200,)
    """
    return make_opponent(spec, None)


def make_opponent(spec: object, of: CheckedAgent | None) -> Agent:
    """As `make_agent`, but an `lbr` that names no target gets `of` as its target."""
    if not isinstance(spec, str):
        return _as_agent(spec, repr(spec))
    head, options = Spec.parse(spec)
    if head == "lbr":
        return _make_lbr(options, of)
    if head in _BUILT_IN:
        return _as_agent(_construct(_BUILT_IN[head], _arguments(head, options), head), head)
    if is_remote(head):
        return make_remote(head, options)
    if path := checkpoint_path(head):
        return read_checkpoint(path, options)
    if ":" not in head:
        raise ValueError(
            f"unknown agent {head!r}: the built-in ones are {', '.join(_BUILT_IN)}, "
            "and your own is named as my_bot.py:MyAgent, my.module:factory, model.zip or policy.pt2"
        )
    with user_object(head) as found:
        return _make_users_agent(found, options, head)


def _version(name: str, options: dict[str, str]) -> int:
    """The built-in agent's version. Raises ValueError if `options` ask for another."""
    version = version_of(name)
    asked = parse_value(options.get("version", str(version)))
    if type(asked) is int and asked == version:
        return version
    advice = ""
    if type(asked) is int and asked > version:
        advice = ": upgrade hunl"
    elif type(asked) is int and asked > 0:
        advice = f": install hunl {_EARLIER_VERSIONS[name][asked - 1]} to play it"
        if "weights" in options:
            advice = ": leave `version` out, as your weights play by their own settings"
    raise ValueError(f"agent {name!r} has no version {asked!r} here, only {version}{advice}")


def _arguments(name: str, options: dict[str, str]) -> dict[str, Any]:
    """The arguments for a built-in agent's constructor."""
    _version(name, options)
    values = {
        key: parse_path(text) if key == "weights" else parse_value(text)
        for key, text in options.items()
        if key != "version"
    }
    if values.get("weights") == "":
        # An unset shell variable leaves this, and the result would be that of other weights.
        raise ValueError(f"weights= is empty: name a folder, or leave it out for {name}'s own")
    return values


def _make_users_agent(found: Any, options: dict[str, str], head: str) -> Agent:
    """From the object that a spec points to: an `act` function, a factory, a class or an agent."""
    values = {key: parse_value(text) for key, text in options.items()}
    if inspect.isfunction(found) and _takes_state_hand_rng(found):
        return _as_agent(_construct(BotAgent, {"act": found, **values}, head), head)
    for_model = {key: values.pop(key) for key in MODEL_OPTIONS if key in values}
    if callable(found) and not isinstance(found, Agent) and not is_model(found):
        takes = inspect.signature(found).parameters
        takes_any = any(each.kind is each.VAR_KEYWORD for each in takes.values())
        values |= {key: for_model.pop(key) for key in [*for_model] if takes_any or key in takes}
        build, found = partial(found, **values), _construct(found, values, head)
        if isinstance(found, Player) and not for_model:
            found.close()  # it was built only to find a bad option early
            return PlayerAgent(build)
    elif values:
        raise ValueError(f"{head!r} is an object, so it takes no options but a network's")
    if for_model and not is_model(found):
        raise ValueError(f"{head!r} gives no torch module, so it has no option {min(for_model)!r}")
    return TorchAgent(found, **for_model) if for_model else _as_agent(found, head)


def _split_target(name: str, options: dict[str, str]) -> tuple[dict[str, str], str | None]:
    """An agent's own options, and its target's spec if it is an `lbr` that names one.

    A `version` before `target` is LBR's, and one after it is the target's.
    """
    if "target" not in options or name != "lbr":
        return options, None
    keys = list(options)
    own_keys = {"setting"} | ({"version"} & set(keys[: keys.index("target")]))
    own = {key: options[key] for key in keys if key in own_keys}
    passed_on = {key: options[key] for key in keys if key not in (*own_keys, "target")}
    return own, str(Spec(unbracketed(options["target"]), passed_on))


def _make_lbr(options: dict[str, str], target: CheckedAgent | None) -> Agent:
    own, target_spec = _split_target("lbr", options)
    _version("lbr", own)
    if unknown := own.keys() - {"setting", "version"}:
        raise ValueError(f"'lbr' has no option {min(unknown)!r}: it takes target, setting, version")
    if target_spec is not None:
        target = CheckedAgent(make_agent(target_spec), target_spec)
    if target is None:
        raise ValueError("here 'lbr' needs a target, as in lbr,target=equity")
    # The setting stays as it was typed, even if it reads as a number: `setting=0.75`.
    return LocalBestResponse(target, **{key: own[key] for key in own if key != "version"})


def _takes_state_hand_rng(function: Callable[..., Any]) -> bool:
    required = [
        name
        for name, parameter in inspect.signature(function).parameters.items()
        if parameter.default is parameter.empty
    ]
    return len(required) == 3 and (required[0] == "state" or function.__name__ == "act")


def _construct(factory: Callable[..., Any], options: dict[str, Any], head: str) -> Any:
    """Call `factory`, and turn any failure into a ValueError that names the agent."""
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
    if isinstance(found, type) and issubclass(found, Player):
        return _make_users_agent(found, {}, found.__name__)
    if isinstance(found, Player):
        try:
            return PlayerAgent(partial(deepcopy, deepcopy(found)))
        except TypeError as error:
            raise ValueError(f"{name} cannot be copied ({error}): give its class") from None
    if is_bot_object(found):
        return BotAgent(found.act)
    if is_model(found):
        return TorchAgent(found)
    raise ValueError(
        f"{name} gives {found!r:.60}, not an agent: make an instance of a subclass of hunl.Agent, "
        "give it act(state, hand, rng), or wrap a function in hunl.NetworkAgent or hunl.BotAgent"
    )
