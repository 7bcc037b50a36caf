"""What a clone and a wheel hold."""

from pathlib import Path

from pathspec import GitIgnoreSpec

ROOT = Path(__file__).parents[1]
MODULES = sorted(ROOT.glob("hunl/**/*.py"))


def test_no_module_or_weights_file_is_ignored():
    """Hatchling reads .gitignore with pathspec, and silently leaves its matches out of a wheel."""
    files = [*MODULES, *ROOT.glob("hunl/**/*.safetensors"), ROOT / "hunl" / "py.typed"]
    ignored = GitIgnoreSpec.from_lines((ROOT / ".gitignore").read_text().splitlines())
    assert list(ignored.match_files(path.relative_to(ROOT) for path in files)) == []


def test_every_folder_of_modules_is_a_package():
    """The import contracts do not see into a folder that has no `__init__.py`."""
    folders = {path.parent for path in MODULES}
    assert [folder for folder in folders if not (folder / "__init__.py").exists()] == []
