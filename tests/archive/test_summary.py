"""What a run says of data that do not fit its settings."""

import pytest

from rsmh.retrieval.rhythm import misfits, rhythms
from rsmh.testing import Sampling, simulate
from rsmh.testing.writers import vaisala
from tests.archive.helpers import START, hours, log, simulated

DAY = int(START.astype("datetime64[D]").astype("int64"))


@pytest.mark.parametrize("kind", ["lidar", "sodar", "surface"])
def test_a_daily_cycle_that_does_not_fit_the_sun_is_noticed(kind):
    def doubts(first, last, shift, longitude=9):
        data = [hours(getattr(simulated(), kind), first, last, shift).assign_attrs(instrument_name="it")]
        return misfits({day: rhythms(data, day) for day in (DAY - 1, DAY, DAY + 1)}, 48.5, longitude)

    assert not doubts(0, 24, 0) and not doubts(0, 24, 1) and not doubts(6, 12, 8)
    assert "h after that of the sun" in doubts(0, 24, 8)[0]
    assert "h before that of the sun" in doubts(0, 24, -6)[0]
    assert doubts(0, 24, 0, longitude=-120)


def test_a_run_on_local_time_is_warned_also_when_it_is_up_to_date(run, raw):
    (raw / "a.dat").write_bytes(log(0, 24, 8))
    assert "sun" in run().err and "--utc-offset" in run().err
    assert run("--utc-offset", 8).err == ""


def test_a_reason_that_takes_most_of_a_day_is_named_with_its_setting(run, raw):
    lidar = hours(simulate(date=START, lidar=Sampling(step=600, gate=10, top=2400)).lidar, 10, 14)
    for share, said in ((0.3, False), (0.8, True)):
        alarm = [float(index < 24 * share) for index in range(24)]
        (raw / "a.dat").write_bytes(vaisala.encode(lidar.assign(alarm=("time", alarm)), gates=240))
        out = run().out
        assert ("lidar: `fault` takes 83 % of 2024-07-15" in out and "the step alarms" in out) == said
        assert ("takes" in out.partition("Wrote")[0]) == said
