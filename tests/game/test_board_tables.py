import numpy as np
import pytest

from hunl.game.cards import board_tables, hand_indexes
from hunl.game.cards.board_tables import BoardTable
from hunl.game.evaluator import hand_ranks
from tests.game.ranks import ranks_on


def rank_table(size, computed):
    def compute(board):
        computed.append(board)
        return ranks_on(board)[:, None]

    return BoardTable(f"ranks-{size}", size, 1, compute)


def assert_gives_ranks(table, size, count):
    cards = np.random.default_rng(count).permuted(np.tile(np.arange(52), (count, 1)), axis=1)
    found = table.look_up(cards[:, :size], hand_indexes(cards[:, size : size + 2]))
    assert (found[:, 0] == hand_ranks(cards[:, : size + 2])).all()


# Without a flush, 6,175 multisets of ranks. With one, its 3, 4 or 5 ranks and those of the rest.
@pytest.mark.parametrize(
    ("size", "rows"), [(3, 1755), (4, 16_432), (5, 6175 + 286 * 91 + 715 * 13 + 1287)]
)
def test_boards_that_share_a_row_get_their_own_hands_ranks(size, rows):
    table = rank_table(size, [])
    assert len(table.keys) == rows
    assert_gives_ranks(table, size, 1500)


def test_a_table_in_heavy_use_is_built_once_and_again_if_it_is_damaged(tmp_path, monkeypatch):
    monkeypatch.setenv("HUNL_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(board_tables, "BUILT_AFTER", 0.1)
    computed = []
    table = rank_table(3, computed)
    assert_gives_ranks(table, 3, 50)
    assert len(computed) <= 50
    assert not list(tmp_path.iterdir())
    assert_gives_ranks(table, 3, 500)
    assert_gives_ranks(rank_table(3, computed), 3, 501)
    assert len(computed) == 1755

    (file,) = tmp_path.glob("*.npy")
    whole = file.read_bytes()
    for damaged in (whole[:-1] + b"\xff", whole[:1000], b""):
        file.unlink()
        file.write_bytes(damaged)
        assert_gives_ranks(rank_table(3, computed), 3, 502)
        assert file.read_bytes() == whole


def test_without_a_writable_folder_the_table_stays_in_memory(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("HUNL_CACHE_DIR", str(tmp_path / "file" / "cache"))
    monkeypatch.setattr(board_tables, "BUILT_AFTER", 0.1)
    assert_gives_ranks(rank_table(3, []), 3, 500)
