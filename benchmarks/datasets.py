"""The core-seconds that `hunl.dataset` takes for a million decisions, beside pyarrow's part.

Run it as `python benchmarks/datasets.py HANDS AGENT...`.
"""

import sys
import tempfile
import time
from pathlib import Path

import pyarrow.parquet as pq

import hunl

hands, *agents = sys.argv[1:] or ["170000", "distilled", "blueprint", "random"]
for agent in agents:
    with tempfile.TemporaryDirectory() as folder:
        started = time.process_time()
        made = hunl.dataset(agent, folder, hands=int(hands), workers=1)
        whole = 1e6 * (time.process_time() - started) / made.decisions
        files = sorted(Path(folder).glob("*.parquet"))
        megabytes = sum(file.stat().st_size for file in files) / made.decisions
        table, started = pq.read_table(files[0]), time.process_time()
        pq.write_table(table, files[0], compression="zstd")
        writing = 1e6 * (time.process_time() - started) / len(table)
    print(
        f"{agent}: {made.decisions:,} decisions. A million take {megabytes:.0f} MB and "
        f"{whole:.0f} core-seconds, {whole / writing:.1f} times as long as only writing them"
    )
