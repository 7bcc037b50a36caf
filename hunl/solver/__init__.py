"""Betting trees, range-against-range CFR, leaf values, safe re-solving and best responses."""

from hunl.game.bets import ALL_IN, Menu
from hunl.solver.averages import Bracket
from hunl.solver.cfr import Solver
from hunl.solver.gadget import Gadget
from hunl.solver.leaves.base import LeafBatch, check_down, exact_last_street, leaf_function
from hunl.solver.leaves.buckets import river_buckets
from hunl.solver.tree import Tree, spot
from hunl.solver.update_rules import CFR_PLUS, DEEPSTACK, FASTEST, MODICUM, UPDATE_RULES, UpdateRule

__all__ = [
    "ALL_IN",
    "CFR_PLUS",
    "DEEPSTACK",
    "FASTEST",
    "MODICUM",
    "UPDATE_RULES",
    "Bracket",
    "Gadget",
    "LeafBatch",
    "Menu",
    "Solver",
    "Tree",
    "UpdateRule",
    "check_down",
    "exact_last_street",
    "leaf_function",
    "river_buckets",
    "spot",
]
