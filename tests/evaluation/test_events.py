"""TensorBoard's own loaders follow our events as they are written."""

import json
import subprocess
import time
from contextlib import ExitStack
from dataclasses import replace

import grpc
import numpy as np
import pytest
import tensorboard_data_server
from tensorboard import context
from tensorboard.backend.event_processing import data_provider, plugin_event_multiplexer
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator
from tensorboard.compat.proto.event_pb2 import Event
from tensorboard.compat.proto.summary_pb2 import Summary
from tensorboard.data import grpc_provider
from tensorboard.plugins.base_plugin import TBContext
from tensorboard.plugins.custom_scalar.custom_scalars_plugin import CustomScalarsPlugin
from tensorboard.summary.writer.record_writer import RecordWriter

import hunl
from hunl.evaluation.log_step import figures_of
from hunl.evaluation.runs.steps import add_step
from hunl.reports.tables import tables
from hunl.reports.tensorboard.events import write_curves, write_pages

SAMPLES = np.random.default_rng(0).normal(0, 1000, 5000)
GAME = "no-limit hold'em, stacks of 100 big blinds"
SHORT = hunl.Game(stacks=10_000)
QUERY = {"ctx": context.RequestContext(), "experiment_id": ""}


@pytest.fixture(scope="module")
def report_of():
    (row,) = hunl.lbr({"a": "always-fold"}, ["fc"], hands=2, workers=1, game=SHORT).lbr

    def make(samples):
        counts = np.ones((2, 4, 3), dtype=int)
        counts[:, :, 0] = len(samples)
        figures = {"hands": 2 * len(samples), "mbb": samples.mean(), "action_counts": counts}
        return hunl.Report(lbr=(replace(row, pair_mbb=samples, **figures),))

    return make


class Board:
    """A TensorBoard that stays open on `folder`, with the Python loader or the Rust one."""

    def __init__(self, loader, folder, stack):
        self.folder, self.drawn, self._runs = folder, {}, None
        if loader == "python":
            self._runs = plugin_event_multiplexer.EventMultiplexer()
            self.data = data_provider.MultiplexerDataProvider(self._runs, str(folder))
            return
        binary = tensorboard_data_server.server_binary()
        if binary is None:
            pytest.skip("TensorBoard has no Rust loader for this platform")
        port = folder / "port"
        command = [binary, f"--logdir={folder}", "--host=127.0.0.1", "--port=0", "--reload=0"]
        command += [f"--port-file={port}", "--die-after-stdin"]
        server = stack.enter_context(subprocess.Popen(command, stdin=subprocess.PIPE))
        while not (port.exists() and port.read_text().endswith("\n")):
            assert server.poll() is None
            time.sleep(0.01)
        address = f"127.0.0.1:{int(port.read_text())}"
        channel = grpc.insecure_channel(address, [("grpc.enable_http_proxy", 0)])
        stub = grpc_provider.make_stub(stack.enter_context(channel))
        self.data = grpc_provider.GrpcDataProvider(address, stub)

    def reload(self):
        if self._runs:
            self._runs.AddRunsFromDirectory(str(self.folder)).Reload()
            return
        # The Rust loader reloads by itself. Once it has seen two new runs, it has read all others.
        for _ in range(2):
            name = f"marker-{time.monotonic_ns()}"
            write_plain_file(self.folder / name, [(0, "marker", 0.0)])
            while name not in self.data.list_scalars(**QUERY, plugin_name="scalars"):
                time.sleep(0.01)

    def curve(self, tag):
        self.reload()
        runs = self.data.read_scalars(**QUERY, plugin_name="scalars", downsample=10_000)
        return [(point.step, point.value) for point in runs["a"][tag]]

    def texts(self, tag):
        self.reload()
        runs = self.data.read_tensors(**QUERY, plugin_name="text", downsample=10)
        return [point.numpy.item().decode() for point in runs["a"][tag]]

    def description(self, tag):
        return self.data.list_scalars(**QUERY, plugin_name="scalars")["a"][tag].description


@pytest.fixture(params=["python", "rust"])
def board(request, tmp_path):
    with ExitStack() as stack:
        yield Board(request.param, tmp_path, stack)


def write_plain_file(folder, points):
    """A file with the name and the layout of version 0.1.0's."""
    folder.mkdir(parents=True)
    with (folder / "events.out.tfevents.1700000000.000000.ab12.hunl").open("wb") as file:
        writer = RecordWriter(file)
        writer.write(Event(wall_time=1, file_version="brain.Event:2").SerializeToString())
        for step, tag, value in points:
            summary = Summary(value=[Summary.Value(tag=tag, simple_value=value)])
            writer.write(Event(wall_time=1, step=step, summary=summary).SerializeToString())


def assert_shows(board, samples):
    """Each point is the mean of the hands up to it, the steps rise, and the last has all hands."""
    steps, means = zip(*board.curve("lbr/fc"), strict=True)
    assert list(steps) == sorted(set(steps))
    assert steps[-1] == 2 * len(samples)
    assert means == pytest.approx([samples[: step // 2].mean() for step in steps], abs=1e-3)
    assert [step for step, _ in board.curve("interval/lbr/fc/high")] == list(steps)
    share = pytest.approx(len(samples) / (len(samples) + 2))
    assert board.curve("actions_by_street/fold") == [(street, share) for street in range(4)]


def test_curves_grow_shrink_and_change_in_one_file(board, report_of):
    for samples in (SAMPLES[:50], SAMPLES[:700], SAMPLES[:300], SAMPLES[1000:]):
        write_curves(board.folder, report_of(samples), board.drawn)
        assert_shows(board, samples)
    (file,) = (board.folder / "a").iterdir()
    content = file.read_bytes()
    write_curves(board.folder, report_of(samples), board.drawn)
    assert file.read_bytes() == content
    # The loader that people use in their own scripts.
    loaded = EventAccumulator(str(file.parent)).Reload().Scalars("lbr/fc")
    assert [(point.step, point.value) for point in loaded] == board.curve("lbr/fc")


def test_curves_say_their_game(board, report_of):
    write_curves(board.folder, report_of(SAMPLES[:50]), {})
    assert board.texts("game") == [GAME]
    assert board.description("lbr/fc") == GAME


def test_a_run_goes_on_after_a_kill_in_the_middle_of_a_record(board, report_of, tmp_path_factory):
    elsewhere = tmp_path_factory.mktemp("whole")
    write_curves(elsewhere, report_of(SAMPLES[:50]), {})
    (whole,) = (elsewhere / "a").iterdir()
    (board.folder / "a").mkdir()
    (board.folder / "a" / whole.name).write_bytes(whole.read_bytes()[:3001])
    assert 0 < board.curve("lbr/fc")[-1][0] < 100
    for pairs in (200, 400):
        write_curves(board.folder, report_of(SAMPLES[:pairs]), board.drawn)
        assert_shows(board, SAMPLES[:pairs])
    assert len(list((board.folder / "a").iterdir())) == 2


def test_a_folder_of_the_first_release_is_extended(board, report_of):
    tags = ("lbr/fc", "interval/lbr/fc/low", "interval/lbr/fc/high")
    points = [(2 * pairs, tag, SAMPLES[:pairs].mean()) for pairs in (2, 3, 4) for tag in tags]
    points += [(street, "actions_by_street/fold", 4 / 6) for street in range(4)]
    write_plain_file(board.folder / "a", points)
    assert_shows(board, SAMPLES[:4])
    write_curves(board.folder, report_of(SAMPLES[:900]), {})
    assert_shows(board, SAMPLES[:900])


def test_a_table_is_replaced_by_its_later_form(board, report_of):
    for mbb in (111.0, 222.0):
        report = report_of(np.array([mbb - 1, mbb + 1]))
        write_pages(board.folder / "a", report, tables(report), [])
        (text,) = board.texts("tables/lbr")
        assert f"{mbb:.0f} ±" in text


def test_a_step_of_training_replaces_only_itself(board, report_of):
    logged = {}
    for number, step in enumerate((10_000, 15_000, 20_000, 25_000, 5000, 15_000, 0)):
        logged[step] = number
        add_step(board.folder / "a", figures_of(report_of(np.full(2, number)), step, SHORT, {}))
        assert board.curve("lbr_by_step/fc") == sorted(logged.items())
    assert board.description("lbr_by_step/fc") == GAME
    assert len(list((board.folder / "a").glob("events.*"))) == 1


def test_the_merged_layout_of_two_games_has_every_chart_under_a_true_title(board):
    runs = {"a": (25, "fc"), "b": (50, "fc"), "c": (50, "F,C,A"), "d": (50, "F,C,P")}
    for name, (depth, setting) in runs.items():
        options = {"game": "nlfh", "stacks": f"{depth}bb", "hands": 4, "estimator": "chips"}
        hunl.log_step("always-fold", 0, board.folder / name, [], [setting], **options)
    board.reload()
    plugin = CustomScalarsPlugin(TBContext(data_provider=board.data))
    layout = json.loads(plugin.layout_impl(QUERY["ctx"], ""))
    curves = board.data.list_scalars(**QUERY, plugin_name="scalars")
    drawn = set()
    for category in layout["category"]:
        for chart in category["chart"]:
            (series,) = chart["margin"]["series"]
            for name, (depth, _) in runs.items():
                if curves[f"{name}/evaluation"].keys() >= set(series.values()):
                    drawn.add(name)
                    other_depth = f"{75 - depth} big blinds"
                    assert other_depth not in category["title"] + chart["title"]
                    description = curves[f"{name}/evaluation"][series["value"]].description
                    assert f"{depth} big blinds" in description
    assert drawn == runs.keys()
