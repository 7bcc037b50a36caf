"""`hunl agents`."""

import json

from hunl.agents.loading.registry import list_agents
from hunl.cli.options import Json


def agents(as_json: Json = False) -> None:
    """List the built-in agents, with their options, defaults and versions."""
    listed = list_agents()
    if as_json:
        rows = [agent._asdict() | {"versions": [agent.options["version"]]} for agent in listed]
        print(json.dumps({"agents": rows}, indent=2))
        return
    for name, options, summary in listed:
        print(name + "".join(f",{key}={_as_typed(value)}" for key, value in options.items()))
        print(f"    {summary}")
    print("\nYour own agent is named as my_bot.py:MyAgent or my.module:factory,key=value.")


def _as_typed(value: object) -> str:
    return ",".join(map(str, value)) if isinstance(value, tuple) else str(value)
