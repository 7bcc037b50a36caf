"""Atomic writes and tensor files, on a full disk and after damage."""

import errno
import json
from pathlib import Path

import numpy as np
import pytest

from hunl.runtime.atomic import write_whole
from hunl.runtime.tensors import read_tensors, write_tensors
from tests.runtime.full_disk import files_of_at_most


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_failed_write_keeps_the_old_file_and_the_errors_number():
    write_whole(Path("weights"), "old")
    with files_of_at_most(10), pytest.raises(OSError, match="cannot write weights") as raised:
        write_whole(Path("weights"), "new" * 10)
    assert (raised.value.errno, Path("weights").read_text()) == (errno.EFBIG, "old")


def test_no_changed_byte_of_a_header_passes():
    path, arrays = Path("file"), {"a": np.ones((2, 3), np.float32), "b": np.arange(4)}
    facts = {"seconds": 0.1 + 0.2, "sizes": {10: [1], 9: None}}
    write_tensors(path, "a sample", 1, arrays, **facts)
    assert read_tensors(path, "a sample", 1)[1] == json.loads(json.dumps(facts))
    whole = path.read_bytes()
    for index in range(8 + int.from_bytes(whole[:8], "little")):
        for byte in {whole[index] ^ 1, whole[index] ^ 0x80, *b"5IU"} - {whole[index]}:
            path.write_bytes(whole[:index] + bytes([byte]) + whole[index + 1 :])
            with pytest.raises(ValueError, match=r"^file (is damaged|does not hold a sample)"):
                read_tensors(path, "a sample", 1)


def test_no_changed_byte_of_an_array_passes():
    path, arrays = Path("file"), {"a": np.ones(3, np.float32), "b": np.arange(2)}
    write_tensors(path, "a sample", 1, arrays)
    whole = path.read_bytes()
    for index in range(len(whole) - sum(array.nbytes for array in arrays.values()), len(whole)):
        path.write_bytes(whole[:index] + bytes([whole[index] ^ 1]) + whole[index + 1 :])
        with pytest.raises(ValueError, match="file is damaged: its checksum is wrong"):
            read_tensors(path, "a sample", 1)
