"""Importing a user's agent from a file or a module."""

import hashlib
import importlib
import pkgutil
import sys
from collections.abc import Iterator
from contextlib import chdir, contextmanager, nullcontext
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle

from hunl.agents.adapters.checked import describe
from hunl.runtime.installed import is_installed

_loaded_for_agents: dict[str, ModuleType] = {}


@contextmanager
def user_object(head: str) -> Iterator[Any]:
    """The object that `file.py:name` or `module:name` points to.

    A file is run afresh each time. Inside the block, imports find the modules beside it first.
    Raises ValueError if the file or the name is missing, if the import fails, or if the import or
    the block changes the current folder, from which the paths of all other agents start.
    """
    source, _, name = head.rpartition(":")
    path = Path(source).expanduser().resolve() if source.endswith(".py") else None
    if path and not path.is_file():
        raise ValueError(f"the agent file {source!r} does not exist")
    home = Path.cwd()
    if not path:
        _allow_imports_from(home)
    with chdir(home), _own_neighbours(path.parent) if path else nullcontext():
        yield _attribute(source, name, path)
        if Path.cwd() != home:
            raise ValueError(
                f"agent {head!r} changes the current folder, which other agents share: "
                "name its files from Path(__file__).parent, in place of os.chdir"
            )


def _attribute(source: str, name: str, path: Path | None) -> Any:
    try:
        module = _run_file(path) if path else importlib.import_module(source)
    except (Exception, SystemExit) as error:
        raise ValueError(f"importing {source!r} raised {describe(error)}") from error
    if not hasattr(module, name):
        raise ValueError(f"{source!r} defines no {name!r}")
    return getattr(module, name)


def _run_file(path: Path) -> ModuleType:
    module = ModuleType("hunl_agent_" + hashlib.sha256(bytes(path)).hexdigest()[:16])
    module.__file__ = str(path)
    sys.modules[module.__name__] = module  # dataclasses look their module up while it runs
    cloudpickle.register_pickle_by_value(module)  # no worker could import it by that name
    exec(compile(path.read_bytes(), path, "exec"), module.__dict__)
    return module


@contextmanager
def _own_neighbours(folder: Path) -> Iterator[None]:
    """Keep `v1/agent.py` and `v2/agent.py` from sharing one `config` or `model`."""
    importlib.invalidate_caches()
    names = {module.name for module in pkgutil.iter_modules([str(folder)])}
    names |= {path.name for path in folder.iterdir() if path.is_dir() and any(path.glob("*.py"))}
    names = {name for name in names if _may_be_replaced(name, folder)}

    def loaded() -> list[str]:
        return [name for name in sys.modules if name.partition(".")[0] in names]

    hidden = {name: sys.modules.pop(name) for name in loaded()}
    # The modules of the user's own program are put back afterwards. Those of other agents are not.
    to_restore = {
        name: module
        for name, module in hidden.items()
        if _loaded_for_agents.get(name) is not module
    }
    sys.path.insert(0, str(folder))
    try:
        yield
    finally:
        sys.path.remove(str(folder))
        _allow_imports_from(folder)
        _loaded_for_agents.update({name: sys.modules[name] for name in loaded()})
        sys.modules.update(to_restore)


def _may_be_replaced(name: str, folder: Path) -> bool:
    """Whether the module `name` in `folder` may hide one of that name that is already imported.

    It may not hide a library, nor a module that the user's program imported from this same folder.
    """
    module = sys.modules.get(name)
    if name in ("hunl", "__main__") or name in sys.stdlib_module_names:
        return False
    if module is None or _loaded_for_agents.get(name) is module:
        return True
    place = Path(next(iter(getattr(module, "__path__", [])), getattr(module, "__file__", "")) or "")
    return not is_installed(place) and place.resolve().parent != folder


def _allow_imports_from(folder: Path) -> None:
    """Put `folder` last on `sys.path`, so that a user's `random.py` hides no library."""
    if str(folder) not in sys.path:
        sys.path.append(str(folder))
