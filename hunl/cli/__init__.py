"""The `hunl` command: one thin module for each subcommand."""
