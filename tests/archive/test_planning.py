import random
from pathlib import Path

import rsmh
from rsmh.archive.catalog import DAY, Entry, Part, Share
from rsmh.archive.planning import Job, Planner

JOB = Job(Path("out"), rsmh.Site(latitude=48.5, longitude=9.0), step=600, plot=False)


def test_a_planner_that_has_seen_files_come_and_go_plans_like_a_new_one():
    chance, planner, entries, days = random.Random(3), Planner(), {}, set()
    for turn in range(300):
        path, day = f"{chance.choice('ab')}/2024{chance.randrange(12):02}.dat", chance.randrange(60)
        kind, model = chance.choice([("lidar", "cl31"), ("lidar", "cl51"), ("sonde", ""), ("surface", "")])
        start = day * DAY + chance.randrange(1000)
        shares = Share(day - 1, None, None, 5, str(turn)), Share(day, start, start + 900, 5, str(turn))
        part = Part(kind, "", model, "", (None, None, float(day)), start, start + 900, 5, False, shares)
        entries[path] = Entry(path, (turn, 0, 0), (part,) if turn % 7 else ())
        if chance.random() < 0.4:
            del entries[chance.choice(sorted(entries))]
        away = {path for path in entries if chance.random() < 0.1}
        plan = planner.plan(entries, JOB, away=away)
        assert plan == Planner().plan(entries, JOB, away=away)
        days |= set(plan.tasks)
    assert len(days) > 50
