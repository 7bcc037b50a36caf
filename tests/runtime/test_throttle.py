from types import SimpleNamespace

import pytest

from hunl.runtime import throttle


@pytest.mark.parametrize(("duration", "starts"), [(0, [40, 80, 120]), (1, [40, 90, 140])])
def test_a_chore_waits_for_its_interval_or_fifty_times_its_duration(monkeypatch, duration, starts):
    clock = SimpleNamespace(now=0, monotonic=lambda: clock.now)
    monkeypatch.setattr(throttle, "time", clock)
    throttled, started = throttle.Throttled(40), []

    def chore():
        started.append(clock.now)
        clock.now += duration

    while clock.now < 150:
        throttled.do(chore)
        clock.now += 1
    assert started == starts
