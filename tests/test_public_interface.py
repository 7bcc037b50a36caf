"""`help()` on any public function or class names its arguments, explains them and shows a use."""

import doctest
import inspect
import pkgutil
import re
import runpy
from pathlib import Path

import pytest

import hunl
import hunl.solver

PUBLIC = {
    f"{package.__name__}.{name}": value
    for package in (hunl, hunl.solver)
    for name in package.__all__
    if inspect.isfunction(value := getattr(package, name)) or inspect.isclass(value)
}


def faults(public):
    """What `help(public)` leaves a reader to guess."""
    docstring = inspect.cleandoc(public.__doc__ or "")  # not `getdoc`, which takes a base class's
    sections = re.findall(r"^(?:Args|Attributes):\n((?: .*\n?)+)", docstring, re.MULTILINE)
    explained = re.findall(r"^    \*?(\w+): \S", "".join(sections), re.MULTILINE)
    try:
        arguments = inspect.signature(public).parameters.values()
    except ValueError:  # an exception that keeps the built-in constructor
        arguments = []
    for argument in arguments:
        if argument.kind is argument.VAR_KEYWORD:
            yield f"takes **{argument.name}"
        elif argument.name not in explained:
            yield f"does not explain {argument.name}"
    # pytest runs the examples, as doctests.
    if not doctest.DocTestParser().get_examples(docstring):
        yield "has no example"


@pytest.mark.parametrize("name", PUBLIC)
def test_arguments_are_named_and_explained_with_an_example(name):
    assert list(faults(PUBLIC[name])) == []


def test_each_kind_of_fault_is_found():
    def careless(hands, seed, **options):
        """Plays `hands` with a `seed`.

        Args:
            hands: How many to play.

        Raises:
            seed: This is not where an argument is explained.
        """

    assert list(faults(careless)) == ["does not explain seed", "takes **options", "has no example"]


def test_the_reference_lists_no_field_without_its_explanation():
    conf = runpy.run_path(Path(__file__).parents[1] / "docs" / "conf.py")
    reference = "\n".join(conf["python_reference"]())
    listed = [
        pkgutil.resolve_name(f"{name}.{member}")
        for name, members in re.findall(r"autoclass:: (.*)\n +:members: (.*)", reference)
        for member in members.split(", ")
    ]
    assert len(listed) > 40
    assert not [member for member in listed if "Alias for field" in (member.__doc__ or "")]


@pytest.mark.parametrize("option", ["hand", "quote"])
def test_an_option_that_a_function_lacks_is_refused(option):
    with pytest.raises(TypeError, match=f"unexpected keyword argument '{option}'"):
        hunl.attack("always-fold", **{option: 2})
