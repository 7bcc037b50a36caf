import numpy as np

from hunl.game.cards.ranks import ranks_on_each


def ranks_on(board):
    return ranks_on_each(np.array([board]))[0]
