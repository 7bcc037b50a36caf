"""Running measurements on a pool of workers, in a run folder if there is one."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack, nullcontext, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import loky

from hunl.agents.base import AgentError
from hunl.agents.loading.agent_files import agent_files
from hunl.agents.remote.base import Meter
from hunl.evaluation.runs.calls import meter_for
from hunl.evaluation.runs.duration import DurationCheck
from hunl.evaluation.runs.folder import RunFolder
from hunl.evaluation.runs.measurement import Measurement
from hunl.evaluation.runs.options import whole_number
from hunl.evaluation.runs.precision import samples_needed
from hunl.evaluation.runs.progress import ProgressBar
from hunl.evaluation.runs.record import Batch, Record
from hunl.evaluation.runs.settings import Settings, joined
from hunl.evaluation.runs.warning_log import WarningLog
from hunl.game.description import describe_depth
from hunl.game.rules import Game
from hunl.game.stacks import swept_games
from hunl.reports.table import Style
from hunl.results.exploitability import Exploitability
from hunl.results.report import Report, Row
from hunl.runtime.folders import FolderTakenError
from hunl.runtime.throttle import Throttled
from hunl.runtime.workers.pool import Pool
from hunl.runtime.workers.processes import open_pool

Measurements = Sequence[Measurement[Any]]

_CURVE_SECONDS = 10.0


class _Job(NamedTuple):
    """A measurement in a run, with the samples that are reported and those of its pilot."""

    number: int  # from 1
    measurement: Measurement[Any]
    record: Record[Any]
    pilot: Record[Any]

    def so_far(self) -> dict[int, Row]:
        """Its unfinished result by its number, if it has one."""
        has_samples = self.record.is_whole and len(self.record.tally)
        row = self.measurement.result(self.record, self.pilot) if has_samples else None
        return {self.number: row} if row else {}


class Runner:
    """One run, with a public function's `options`."""

    def __init__(self, options: Mapping[str, Any], meter: Meter | None = None) -> None:
        self._options, self._meter = options, meter
        workers, out = options["workers"], options.get("out")
        self._workers = None if workers is None else whole_number("workers", workers, 1)
        self._folder = None if out is None else RunFolder(Path(out))
        self._style, self._log = Style(options.get("quote", False)), WarningLog()
        self._bar = ProgressBar(options["progress"])
        # By the job's number. A job keeps the result of a shorter run until it has its own.
        self._results: dict[int, Row | Exploitability] = {}
        self._is_unwritten = False  # whether the tables lack a result
        self._tables, self._curves = Throttled(0), Throttled(_CURVE_SECONDS)

    def run(self, measurements: Measurements) -> Report:
        """The report, with every warning that was raised on the way."""
        with self._log.listening(), ExitStack() as stack:
            self._run(measurements, stack)
        return Report.of(self._results.values(), self._log.texts)

    def sweep(self, measurements_in: Callable[[Game], Measurements]) -> Report:
        """A run for each depth of `sweep`, in one folder with a report. One depth is just a run."""
        options, folder = self._options, self._folder
        games = swept_games(options["game"], options["stacks"], options["sweep"])
        depths = [measurements_in(game) for game in games]
        if len(depths) == 1:
            return self.run(depths[0])
        settings = _settings(depths[0]) | {"sweep": [game.stacks for game in games]}
        for measurement in depths[0]:
            measurement.check(lambda _: None)  # bad input must leave no folder behind
        meter = self._meter_for([measurement for depth in depths for measurement in depth])
        rows, warnings = list[Row](), list[str]()
        with ExitStack() as stack:
            if folder:
                stack.enter_context(folder.claim(settings))
                if not folder.saved_settings():
                    folder.begin(settings)
            for game, depth in zip(games, depths, strict=True):
                out = folder and depth_folder(folder.path, game.stacks)
                part = Runner({**options, "out": out}, meter).run(depth)
                if folder:  # only now, since the depth's own folder may refuse to go on
                    folder.begin(settings)
                rows += part.rows
                warnings += [f"at {describe_depth(game)}: {text}" for text in part.warnings]
            report = Report.of(rows, warnings)
            if folder:
                folder.finish(settings, report, self._style)
        return report

    def _run(self, measurements: Measurements, stack: ExitStack) -> None:
        folder, cluster = self._folder, self._options["cluster"]
        settings = _settings(measurements) if folder or cluster else {}
        if folder:
            folder.check(settings)
        for measurement in measurements:
            measurement.check(self._log.warn)
        meter = self._meter or self._meter_for(measurements)
        meter.folder = folder.path if folder else None
        stack.enter_context(meter.running())
        specs = filter(None, settings["agents"].values()) if cluster else ()
        files = [file for spec in specs for file in agent_files(spec).values()]
        pool = stack.enter_context(open_pool(self._workers, cluster, files))
        if folder:
            stack.enter_context(folder.claim(settings))
        jobs = []
        for number, measurement in enumerate(measurements, 1):
            sent = measurement if cluster is None else measurement.portable()
            record = sent.record(folder.checkpoint(number) if folder else None, False)
            pilot = sent.record(folder.checkpoint(number, "-pilot") if folder else None, True)
            jobs.append(_Job(number, measurement, record, pilot))
        if folder:
            self._resume(folder, jobs, pool)
            folder.begin(settings)
        try:
            with self._bar:
                for job in jobs:
                    with _pool_for(job.measurement, pool) as own:
                        self._measure(job, own, len(jobs))
        except BaseException:
            if folder and self._results:
                with suppress(OSError):  # the first failure is the one to report
                    self._write_tables()
                    folder.write_pictures(self._report(), self._style)
            raise
        if folder:
            folder.finish(settings, self._report(), self._style)

    def _meter_for(self, measurements: Measurements) -> Meter:
        return meter_for(measurements, self._options.get("max_calls"), self._bar.say)

    def _resume(self, folder: RunFolder, jobs: list[_Job], pool: Pool) -> None:
        """Take up the folder's results. Raises FolderTakenError if its samples cannot go on."""
        for _, measurement, record, _ in sorted(jobs, key=lambda job: -len(job.record.tally)):
            if len(record.tally) > measurement.size.most_samples:
                why = f"already holds {measurement.size.in_words(len(record.tally))}, which is more"
                raise FolderTakenError(folder.name, why)
        saved: Counter[str] = Counter()
        for _, measurement, record, pilot in jobs:
            with _pool_for(measurement, pool) as own:
                if cause := (record if len(record.tally) else pilot).why_not_resumable(own):
                    raise FolderTakenError(folder.name, cause)
            size = measurement.size
            saved[size.unit] += size.per_sample * (len(record.tally) + len(pilot.tally))
        stored = folder.read_results(dict.fromkeys(type(job.measurement) for job in jobs))
        self._results = dict(enumerate([*stored.rows, *stored.exploitability], 1))
        if totals := " and ".join(f"{total:,} {unit}" for unit, total in saved.items() if total):
            self._bar.say(f"Going on from the {totals} in {folder.name}")

    def _measure(self, job: _Job, pool: Pool, jobs: int) -> None:
        measurement, size = job.measurement, job.measurement.size
        title = f"{job.number}/{jobs} {measurement.title}"
        cores = None if self._options["cluster"] else self._workers or loky.cpu_count()

        def write_curves() -> None:
            if self._folder and (latest := job.so_far()):
                self._folder.write_curves(Report.of((self._results | latest).values()))

        def extend(record: Record[Any], count: int, most: int) -> None:
            """To `count` samples, of `most` that may be needed."""
            duration = DurationCheck(size, measurement.title, most, cores, self._log.warn)
            words = f"{title} (pilot)" if record is job.pilot else title

            def after_batch(batch: Batch) -> None:
                self._bar.advance(size.per_sample * len(batch))
                duration.add(batch, len(record.tally))
                self._curves.do(write_curves)
                self._write_tables_if_due()

            self._bar.begin(words, size.per_sample * len(record.tally), size.per_sample * count)
            record.extend(count, pool, after_batch)

        try:
            records = [job.record, job.pilot]
            measurement.prepare(records, pool, lambda doing: self._bar.begin(f"{title} ({doing})"))
            count = samples_needed(measurement, job.pilot, extend, self._log.warn)
            extend(job.record, count, count)
        except (AgentError, ConnectionError, KeyboardInterrupt):
            if self._folder and (latest := job.so_far()):  # so that they can be reported
                self._results |= latest
                self._is_unwritten = True
            raise
        row = measurement.final_result(job.record, job.pilot)
        caveats = Report.of([row]).caveats()
        if not isinstance(row, Exploitability):
            row = replace(row, warnings=caveats)
        self._results[job.number], self._is_unwritten = row, True
        # The caveats of differences wait for the last job, since one difference may span several.
        for caveat in self._report().caveats() if job.number == jobs else caveats:
            self._log.warn(caveat)
        if job.number < jobs:
            self._write_tables_if_due()

    def _write_tables_if_due(self) -> None:
        """Not after every job, since the tables compare every two agents."""
        if self._is_unwritten:
            self._tables.do(self._write_tables)

    def _write_tables(self) -> None:
        if self._folder and self._is_unwritten:
            self._folder.write_tables(self._report(), self._style)
            self._is_unwritten = False

    def _report(self) -> Report:
        """As it is stored: without the warnings that concern only this process."""
        return Report.of(self._results.values(), self._log.of_results)


def depth_folder(sweep: Path, stacks: Sequence[int]) -> Path:
    """Where a sweep's folder keeps the run at one depth."""
    return sweep / ("stacks-" + "-".join(map(str, dict.fromkeys(stacks))))


def _pool_for(measurement: Measurement[Any], pool: Pool) -> AbstractContextManager[Pool]:
    """Only this process calls servers, so their limits and logs hold, and keys stay here."""
    return open_pool(1) if measurement.calls().remote else nullcontext(pool)


def _settings(measurements: Measurements) -> Settings:
    shared = {"game": vars(measurements[0].game), "precision": measurements[0].size.precision}
    return joined([shared, *(measurement.settings() for measurement in measurements)])
