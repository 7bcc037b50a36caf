"""A report's charts. Only `files` can be imported without matplotlib, which takes a second."""
