"""Running measurements on a pool of workers, in a run folder if there is one."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, chdir, contextmanager, suppress
from dataclasses import dataclass, field
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple

import loky

from hunl.agents.base import AgentError
from hunl.evaluation.runs.duration import DurationCheck
from hunl.evaluation.runs.folder import RunFolder
from hunl.evaluation.runs.measurement import Measurement, whole_number
from hunl.evaluation.runs.precision import ToPrecision
from hunl.evaluation.runs.record import Record
from hunl.evaluation.runs.settings import Settings, blank_settings
from hunl.evaluation.runs.warning_log import WarningLog
from hunl.evaluation.runs.watch import Watch
from hunl.reports.table import Style
from hunl.results.report import Report
from hunl.results.rows import Row
from hunl.runtime.folders import FolderTakenError
from hunl.runtime.throttle import Throttled
from hunl.runtime.workers.pool import Pool
from hunl.runtime.workers.processes import open_pool


class _Job(NamedTuple):
    """A measurement in a run, with the samples that are reported and those of its pilot."""

    number: int  # from 1
    measurement: Measurement[Any]
    record: Record[Any, Any]
    pilot: Record[Any, Any]

    def result(self) -> Row:
        return self.measurement.result(self.record, self.pilot)


@dataclass
class Runner:
    """One run. Its options are those of `hunl.match`, and are checked at once."""

    precision: float | None = None
    workers: int | None = None
    cluster: str | None = None
    out: str | Path | None = None
    quote: bool = False
    progress: bool = False
    _log: WarningLog = field(default_factory=WarningLog, init=False)
    # By the job's number. A job keeps the result of a shorter run until it has its own.
    _results: dict[int, Row] = field(default_factory=dict, init=False)
    _is_unwritten: bool = field(default=False, init=False)  # whether the tables lack a result
    _tables: Throttled = field(default_factory=lambda: Throttled(0), init=False)

    def __post_init__(self) -> None:
        if self.workers is not None:
            self.workers = whole_number("workers", self.workers, 1)
        if self.precision is not None:
            if not isinstance(self.precision, Real) or not 0 < self.precision < math.inf:
                raise ValueError(f"precision must be above 0 mbb/g, not {self.precision!r}")
            self.precision = float(self.precision)
        self._folder = None if self.out is None else RunFolder(Path(self.out))

    def run(self, measurements: Sequence[Measurement[Any]]) -> Report:
        """The report, with every warning that was raised on the way."""
        with self._log.listening():
            self._run(measurements)
        return Report.of(self._results.values(), self._log.texts)

    def _run(self, measurements: Sequence[Measurement[Any]]) -> None:
        home, folder, settings = Path.cwd(), self._folder, {}
        if folder:
            saved = folder.saved_settings()
            measurements = [measurement.as_begun(saved) for measurement in measurements]
            settings = self.settings(measurements)
            folder.check(settings)
        for measurement in measurements:
            measurement.check(self._log.warn)
        with ExitStack() as stack:
            with chdir(home):  # building an agent may have left it
                files = dict.fromkeys(file for each in measurements for file in each.files())
                pool = stack.enter_context(open_pool(self.workers, self.cluster, files))
            if folder:
                stack.enter_context(folder.claim(settings))
            jobs = [self._job(number, each) for number, each in enumerate(measurements, 1)]
            if folder:
                _require_resumable(folder, jobs, pool)
                kinds = dict.fromkeys(type(measurement) for measurement in measurements)
                self._results.update(enumerate(folder.read_results(kinds), 1))
                folder.begin(settings)
                stack.enter_context(self._finishing(folder, settings))
            watch = Watch(self.progress, folder, self._results, self._write_tables_if_due)
            stack.enter_context(watch)
            watch.announce(_saved_so_far(jobs))
            for job in jobs:
                title = f"{job.number}/{len(jobs)} {job.measurement.title}"
                try:
                    self._draw(job, pool, watch, title)
                except (AgentError, ConnectionError, KeyboardInterrupt):
                    self._keep_unfinished(job)
                    raise
                self._keep_result(job, is_last=job is jobs[-1])

    def settings(self, measurements: Sequence[Measurement[Any]]) -> Settings:
        settings = blank_settings(measurements[0].game, self.precision)
        for measurement in measurements:
            measurement.describe(settings)
        return settings

    def _job(self, number: int, measurement: Measurement[Any]) -> _Job:
        sent = measurement if self.cluster is None else measurement.portable()
        path = self._folder.path if self._folder else None
        records = (sent.record(path, number, pilot) for pilot in (False, True))
        return _Job(number, measurement, *records)

    def _draw(self, job: _Job, pool: Pool, watch: Watch, title: str) -> None:
        measurement = job.measurement
        workers = None if self.cluster else self.workers or loky.cpu_count()

        def extend(record: Record[Any, Any], count: int, most: int) -> None:
            check = DurationCheck(
                measurement.size, measurement.title, most, workers, self._log.warn
            )
            if record is job.pilot:
                watch.extend(record, count, pool, f"{title} (pilot)", check)
            else:
                watch.extend(record, count, pool, title, check, (job.number, job.result))

        with watch.showing(title) as show:
            measurement.prepare([job.record, job.pilot], pool, show)
        if self.precision:
            drawing = ToPrecision(measurement, self.precision, extend, self._log.warn)
            drawing.draw(job.record, job.pilot)
        else:
            extend(job.record, measurement.size.most_samples, measurement.size.most_samples)

    def _keep_result(self, job: _Job, is_last: bool) -> None:
        row = job.measurement.final_result(job.record, job.pilot)
        caveats = Report.of([row]).caveats()
        self._results[job.number] = row.with_changes(warnings=caveats)
        # The caveats of differences wait for the last job, since one difference may span several.
        for caveat in self._report().caveats() if is_last else caveats:
            self._log.warn(caveat)
        self._is_unwritten = True
        if not is_last:
            self._write_tables_if_due()

    def _write_tables_if_due(self) -> None:
        """Not after every job, since the tables compare every two agents."""
        if self._is_unwritten:
            self._tables.do(lambda: self._write_tables(self._report()))

    def _write_tables(self, report: Report) -> None:
        if self._folder and self._is_unwritten:
            self._folder.write_tables(report, Style(self.quote))
            self._is_unwritten = False

    def _keep_unfinished(self, job: _Job) -> None:
        """So that the samples before a failure can be reported."""
        if self._folder and job.record.is_whole and len(job.record.tally):
            self._results[job.number] = job.result()
            self._is_unwritten = True

    def _report(self) -> Report:
        """As it is stored: without the warnings that concern only this process."""
        return Report.of(self._results.values(), self._log.of_results)

    @contextmanager
    def _finishing(self, folder: RunFolder, settings: Settings) -> Iterator[None]:
        """Writes tables and charts, also after a failure. A run is unfinished until they exist."""

        def write() -> None:
            report = self._report()
            self._write_tables(report)
            folder.write_pictures(report, Style(self.quote))

        try:
            yield
        except BaseException:
            with suppress(OSError):  # the first failure is the one to report
                write()
            raise
        write()
        folder.finish(settings)


def _require_resumable(folder: RunFolder, jobs: list[_Job], pool: Pool) -> None:
    for job in sorted(jobs, key=lambda job: -len(job.record.tally)):
        size, saved = job.measurement.size, len(job.record.tally)
        if saved > size.most_samples:
            why = f"already holds {size.in_words(saved)}, which is more"
            raise FolderTakenError(folder.name, why)
    for job in jobs:
        record = job.record if len(job.record.tally) else job.pilot
        if cause := job.measurement.why_not_resumable(record, pool):
            raise FolderTakenError(folder.name, cause)


def _saved_so_far(jobs: list[_Job]) -> str:
    """Such as "400 hands", or nothing in a new run."""
    totals: Counter[str] = Counter()
    for _, measurement, record, pilot in jobs:
        size = measurement.size
        totals[size.unit] += size.per_sample * (len(record.tally) + len(pilot.tally))
    return " and ".join(f"{total:,} {unit}" for unit, total in totals.items() if total)
