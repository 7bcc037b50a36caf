"""The files that a spec's agent is made of: its own code, and what its options name."""

import ast
import importlib.util
import os
import sys
import warnings
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from hunl.agents.loading.checkpoints import checkpoint_path
from hunl.agents.loading.remote import is_remote, program_files
from hunl.agents.loading.spec import Spec, parse_path, parse_value, unbracketed
from hunl.runtime.digests import file_digest
from hunl.runtime.installed import is_installed

# The most files and folders to walk. An option may by chance name a huge folder, as `/` does.
_MOST_IN_SUBFOLDERS = 10_000

UNREAD = "unread"
"""The digest of a folder that holds more than that."""


def agent_files(spec: str) -> dict[str, Path]:
    """The agent's files, by names that are the same on every machine. None of its code is run."""
    return {name: path for name, path in _parts(spec).items() if path.is_file()}


def agent_digests(spec: str) -> dict[str, str]:
    """The digest of each of `agent_files`, by which a run notices that the agent has changed."""
    parts = _parts(spec)
    return {name: UNREAD if path.is_dir() else file_digest(path) for name, path in parts.items()}


def _parts(spec: str) -> dict[str, Path]:
    """Its files, and any folder that is too large to list."""
    head, options = Spec.parse(spec)
    if is_remote(head):
        files = program_files(head)
    elif checkpoint := checkpoint_path(head):
        files = {checkpoint.name: checkpoint} if checkpoint.is_file() else {}
    else:
        files = _code(head.rpartition(":")[0])
    for key, text in options.items():
        if key == "target" and head == "lbr":
            files |= _parts(unbracketed(text))
        elif path := _named_path(spec, key, text):
            # A built-in agent reads no subfolder: those hold its training's data and checkpoints.
            inside = _files_in(path, with_subfolders=":" in spec) if path.is_dir() else []
            files |= {f"{key}/{file.relative_to(path).as_posix()}": file for file in inside}
            files |= {key: path} if path.is_file() else {}
    return files


def with_relative_paths(spec: str) -> str:
    """`spec` with its paths relative to the current folder, for a worker that has copies."""
    head, options = Spec.parse(spec)
    source, _, name = head.rpartition(":")
    if is_remote(head):
        return spec
    if checkpoint := checkpoint_path(head):
        head = os.path.relpath(checkpoint.resolve())
    elif source.endswith(".py"):
        head = f"{os.path.relpath(Path(source).expanduser().resolve())}:{name}"
    for key, text in options.items():
        if key == "target" and head == "lbr":
            options[key] = f"[{with_relative_paths(unbracketed(text))}]"
        elif (path := _named_path(spec, key, text)) and path.is_absolute():
            options[key] = repr(os.path.relpath(path))
    return str(Spec(head, options))


def _files_in(folder: Path, with_subfolders: bool) -> list[Path]:
    top = sorted(folder.glob("[!.]*"))
    walk = _below(top if with_subfolders else [], seen={folder.resolve()})
    below = list(islice(walk, _MOST_IN_SUBFOLDERS + 1))
    if len(below) > _MOST_IN_SUBFOLDERS:
        warnings.warn(
            f"the subfolders of {folder} hold over {_MOST_IN_SUBFOLDERS:,} files, "
            "so a change to one of those is not noticed, and this run cannot be resumed",
            stacklevel=1,
        )
        return [folder, *filter(Path.is_file, top)]
    return [path for path in top + below if path.is_file()]


def _below(paths: list[Path], seen: set[Path]) -> Iterator[Path]:
    """Everything readable inside `paths`, at any depth. Links are followed, each folder once."""
    for folder in paths:
        if folder.is_dir() and folder.resolve() not in seen and not _is_ignored(folder):
            seen.add(folder.resolve())
            inside = [
                path
                for path in sorted(folder.glob("[!.]*"))
                if os.access(path, os.R_OK) and ".tfevents." not in path.name
            ]
            yield from inside
            yield from _below(inside, seen)


def _is_ignored(folder: Path) -> bool:
    """Whether it is unreadable, or is a Python cache, a virtual environment or hunl's results.

    Those are no part of an agent, and may change while it plays.
    """
    if folder.name == "__pycache__" or not os.access(folder, os.R_OK | os.X_OK):
        return True
    is_run = (folder / "settings.json").exists() and (folder / ".lock").exists()
    return is_run or any((folder / name).exists() for name in ("pyvenv.cfg", "hunl-steps.jsonl"))


def _named_path(spec: str, key: str, text: str) -> Path | None:
    """The existing path that an option names, if any.

    A built-in agent's only path is `weights` and a zip's is `normalise`, but any text option of a
    user's agent may be one.
    """
    is_path = key in ("weights", "normalise") or (
        ":" in spec and isinstance(parse_value(text), str)
    )
    # `Path.exists` raises for some texts, such as a very long one. `os.path.exists` does not.
    return Path(parse_path(text)) if is_path and os.path.exists(parse_path(text)) else None  # noqa: PTH110


def _code(source: str) -> dict[str, Path]:
    """The files of `source`, and of the modules beside it that it imports anywhere in its code."""
    if source.endswith(".py"):
        file = Path(source).expanduser().resolve()
        root, waiting = file.parent, [file] if file.is_file() else []
    else:
        root = _import_root(source.partition(".")[0])
        waiting = [] if is_installed(root) else list(_module_files(root, source))
    found: set[Path] = set()
    while waiting:
        if (file := waiting.pop()) not in found:
            found.add(file)
            waiting += _imported_by(file, root)
    return {Path(os.path.relpath(file, root)).as_posix(): file for file in sorted(found)}


def _import_root(top: str) -> Path:
    """The folder that holds a top-level module. The current one is searched last."""
    try:
        found = importlib.util.find_spec(top) if top else None
    except ValueError:  # `__main__` of a script or a notebook
        found = None
    places = [*(found.submodule_search_locations or ()), found.origin] if found else []
    return Path(places[0]).parent if places and places[0] else Path.cwd()


def _imported_by(file: Path, root: Path) -> Iterator[Path]:
    """The files under `root` that the import statements in `file` name."""
    try:
        tree = ast.parse(file.read_bytes())
    except (SyntaxError, ValueError):
        return  # building the agent says what is wrong
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            for alias in node.names:
                yield from _module_files(root, alias.name)
        elif isinstance(node, ast.ImportFrom) and node.level <= len(file.parents):
            package = file.parents[node.level - 1].parts[len(root.parts) :] if node.level else ()
            for alias in node.names:
                parts = filter(None, (*package, node.module, alias.name))
                yield from _module_files(root, ".".join(parts))


def _module_files(folder: Path, name: str) -> Iterator[Path]:
    """The files in `folder` of the dotted module `name`, and of the packages that contain it."""
    parts = name.split(".")
    if parts[0] in ("", "hunl") or parts[0] in sys.stdlib_module_names:
        return
    for part in parts:
        yield from filter(Path.is_file, (folder / f"{part}.py", folder / part / "__init__.py"))
        folder /= part
