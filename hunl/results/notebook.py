"""Showing results as tables in a notebook."""

import importlib


class ShownInNotebooks:
    """Jupyter calls `_repr_html_` on the last value of a cell."""

    def _repr_html_(self) -> str:
        # By name, since the tables are built on the classes that derive from this one.
        html: str = importlib.import_module("hunl.reports.page").notebook_html(self)
        return html
