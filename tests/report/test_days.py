"""Days, weeks and the files they come from."""

import json
import shutil
import tracemalloc

import pytest

from edge.errors import InputError
from edge.report import summaries, write_report
from edge.samples import Event
from tests.report.sessions import ZONE, dated, report_on, scripted, store, warnings_of

SHORT_DAYS = {"valid_day_hours": 0.15}


def day_of(left_s, right_s, length_s=700):
    less, more = sorted((left_s, right_s))
    alone = ("use", "rest") if left_s > right_s else ("rest", "use")
    return [(less, "sit", "use", "use"), (more - less, "sit", *alone), (length_s - more, "sit", "rest", "rest")]


def store_day(folder, when, script, **info):
    return store(folder / f"{when.replace(':', '')}.db", scripted(script, rate_hz=12), **dated(when), **info)


@pytest.fixture(scope="module")
def fortnight(tmp_path_factory):
    """Three valid days at 0.4; then three at 0.6, a short one at 1.0, and one with the wrists exchanged."""
    folder = tmp_path_factory.mktemp("fortnight")
    scripts = dict.fromkeys((2, 4, 8), day_of(260, 650)) | dict.fromkeys((9, 10, 15), day_of(390, 650))
    scripts |= {11: [(400, "sit", "use", "use")], 12: day_of(650, 390)}
    return [store_day(folder, f"2026-03-{day:02d} 09:00", script) for day, script in sorted(scripts.items())]


def test_weeks_hold_only_valid_days_and_the_page_compares_them(fortnight):
    report = report_on(*reversed(fortnight), suffix=".html", goal=0.7, **SHORT_DAYS)
    weeks = [(week["first_day"], week["valid_days"], week["both"]["use_ratio"]["value"]) for week in report["weeks"]]
    assert weeks == [("2026-03-02", 3, pytest.approx(0.4, abs=0.004)), ("2026-03-09", 3, pytest.approx(0.6, abs=0.004))]
    assert (report["summary"]["days"], report["summary"]["valid_days"]) == (8, 6)
    page = (fortnight[0].parent / "report.html").read_text(encoding="utf-8")
    assert "60&nbsp;%</b> as much as the other, up from 40&nbsp;% the week before" in page
    assert "Goal: 0.70" in page

    assert "Wed 11 Mar" in warnings_of(report)["short_day"]
    assert "Thu 12 Mar" in warnings_of(report)["ratio_inverted"]
    swapped = next(day for day in report["days"] if day["maybe_swapped"])
    assert swapped["use_ratio"] == pytest.approx(1 / 0.6, abs=0.02)  # flagged, never swapped back


def test_short_days_give_their_own_figures_but_no_week(fortnight):
    report = report_on(*fortnight[:3])
    assert report["summary"]["use_ratio"] == pytest.approx(0.4, abs=0.004)
    assert [("withheld" in week, "both" in week) for week in report["weeks"]] == [(True, False)]
    assert "short of a valid day (10 h" in warnings_of(report)["short_day"]


def test_memory_does_not_grow_with_the_days(fortnight):
    def peak_bytes(sessions):
        tracemalloc.start()
        report_on(*sessions)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak

    report_on(fortnight[0])
    assert peak_bytes(fortnight) < peak_bytes(fortnight[:1]) + 2_000_000


def test_kept_summaries_spare_the_reading_until_something_changes(tmp_path, monkeypatch):
    sessions = [store_day(tmp_path, f"2026-03-0{day} 09:00", day_of(200, 400)) for day in (2, 3)]
    first = report_on(*sessions, summaries=tmp_path / "kept")
    read, summarise = [], summaries.summarise
    monkeypatch.setattr(summaries, "summarise", lambda plan, *more: read.append(plan.label) or summarise(plan, *more))
    assert report_on(*sessions, summaries=tmp_path / "kept") == first
    assert read == []

    min((tmp_path / "kept").iterdir()).write_bytes(b"\x1f\x8b cut short")
    sessions[1].unlink()
    store_day(tmp_path, "2026-03-03 09:00", day_of(400, 400, 600)[::2])
    again = report_on(*sessions, summaries=tmp_path / "kept")
    assert read == ["2026-03-02", "2026-03-03"]
    assert [day["use_ratio"] for day in again["days"]] == pytest.approx([0.5, 1], abs=0.01)


@pytest.mark.parametrize(
    ("eve", "date", "hours", "one_oclocks"), [("2026-03-28", "2026-03-29", 23, 0), ("2026-10-24", "2026-10-25", 25, 2)]
)
def test_days_of_23_and_25_hours(tmp_path, eve, date, hours, one_oclocks):
    # A minute of use in every hour, from the hour before midnight to the hour after the next.
    script = [(60, "sit", "use", "use"), (3540, None, None, None)] * (hours + 2)
    report = report_on(store_day(tmp_path, f"{eve} 23:30", script), suffix=".html")
    before, day, after = report["days"]
    assert (day["date"], len(day["hours"])) == (date, hours)
    assert [hour["clock"] for hour in day["hours"]].count("01:00") == one_oclocks
    assert [hour["worn_minutes"] for hour in day["hours"]] == [1] * hours
    assert sum(hour["left_minutes"] for hour in day["hours"]) == pytest.approx(day["left_use_hours"] * 60, abs=0.01)
    assert [each["hours_worn"] * 60 for each in (before, day, after)] == pytest.approx([1, hours, 1], abs=0.01)
    assert report["summary"]["hours_worn"] * 60 == pytest.approx(hours + 2, abs=0.01)


def test_a_day_may_be_several_files_which_may_overlap_or_come_twice(tmp_path):
    morning = store_day(tmp_path, "2026-03-02 09:00", day_of(200, 400, 600))
    overlapping = store_day(tmp_path, "2026-03-02 09:08", [(300, "sit", "use", "use")])
    evening = store_day(tmp_path, "2026-03-02 23:55", [(600, "sit", "rest", "use")])
    report = report_on(evening, morning, overlapping, morning, shutil.copy(evening, tmp_path / "copy.db"))
    assert [day["hours_worn"] * 60 for day in report["days"]] == pytest.approx([10 + 3 + 5, 5], abs=0.02)
    assert report["summary"]["left_use_hours"] * 3600 == pytest.approx(200 + 180, abs=3)
    assert {"overlap", "given_twice"} <= set(warnings_of(report))


def test_a_session_is_dated_by_its_last_clock_or_not_at_all(tmp_path):
    true_start = dated("2026-03-03 08:00")["start_unix_s"]
    stepped = Event(300.0, "wall_clock", data={"unix_s": true_start + 300})
    late = store(tmp_path / "late.db", [*scripted(day_of(200, 400)), stepped], **dated("2026-03-02 19:17"))
    never = store(tmp_path / "never.db", scripted(day_of(100, 400)), timezone=ZONE)
    unset = store(tmp_path / "unset.db", scripted(day_of(300, 400)), start_unix_s=12.0)
    report = report_on(never, late, unset, shutil.copy(never, tmp_path / "copy.db"), suffix=".html")
    assert [(day["label"], day["date"]) for day in report["days"]] == [
        ("2026-03-03", "2026-03-03"), ("never.db", None), ("unset.db", None),
    ]  # fmt: skip
    assert report["days"][0]["hours"][8]["worn_minutes"] == pytest.approx(700 / 60, abs=0.02)
    assert report["summary"]["use_ratio"] == pytest.approx(0.5, abs=0.01)
    assert {"date_unknown", "given_twice"} <= set(warnings_of(report))


def test_damage_is_no_data_and_is_reported(tmp_path):
    session = store_day(tmp_path, "2026-03-02 09:00", [(120, "sit", "use", "use")] * 20)
    with session.open("r+b") as file:
        file.seek(session.stat().st_size // 2 // 4096 * 4096)
        file.write(bytes(4096))
    report = report_on(session)
    assert session.name in warnings_of(report)["damaged"]
    assert 30 < report["summary"]["hours_worn"] * 60 <= 40
    assert report["summary"]["use_ratio"] == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize(
    ("card", "words"),
    [
        ({"sites": ["left_wrist"]}, "taken to be upright."),
        ({"sites": ["left_wrist"], "may_turn": False}, "facing as in the stance"),
        ({"sites": ["pelvis", "left_wrist", "right_wrist"]}, None),
        ({"sites": 1}, None),
    ],
)
def test_the_reader_is_told_what_one_sensor_assumes(tmp_path, card, words):
    report = report_on(store_day(tmp_path, "2026-03-02 09:00", day_of(20, 40, 60), model=card))
    warning = warnings_of(report).get("one_sensor")
    assert words in warning if words else warning is None


def test_bad_input_is_refused_and_leaves_nothing(tmp_path):
    good = store_day(tmp_path, "2026-03-02 09:00", day_of(20, 40, 60), wearer="Ann")
    other = store_day(tmp_path, "2026-03-03 09:00", day_of(20, 40, 60), wearer="Bo")
    right = store_day(tmp_path, "2026-03-04 09:00", day_of(20, 40, 60), affected="right")
    (tmp_path / "notes.db").write_text("not a session")
    (tmp_path / "empty").mkdir()
    for sessions, options, words in [
        ([good, other], {}, "one at a time"),
        ([good, right], {}, "--affected"),
        ([tmp_path / "notes.db"], {}, "notes.db"),
        ([tmp_path / "absent.db"], {}, "absent.db"),
        ([tmp_path / "empty"], {}, "edge replay"),
        ([store(tmp_path / "blank.db", [])], {}, "no samples"),
        ([good], {"affected": "both"}, "left or right"),
        ([good], {"goal": 70}, "such as 0.7"),
        ([good], {"valid_day_hours": float("nan")}, "--valid-day-hours"),
        ([good], {"timezone": "../Mars"}, "Europe/London"),
    ]:
        with pytest.raises(InputError, match=words):
            write_report(sessions, tmp_path / "out" / "report.json", **options)
    assert list((tmp_path / "out").iterdir()) == []
    with pytest.raises(InputError, match=r"\.html, \.json or \.csv"):
        write_report([good], tmp_path / "report.pdf")


def test_the_command_takes_a_folder_and_overwrites_only_when_told(tmp_path, edge_cli):
    store_day(tmp_path, "2026-03-02 09:00", day_of(200, 400), affected=None)
    (tmp_path / "cut-short.db").touch()
    out = tmp_path / "report.json"
    done = edge_cli("report", tmp_path, "--affected", "Left", "--out", out, "--valid-day-hours", "0.1")
    assert "valid days 1; use ratio 0.50" in done.stdout, done.stderr
    assert "cut-short.db" in done.stderr
    written = out.read_text(encoding="utf-8")
    assert json.loads(written)["summary"]["valid_days"] == 1
    with pytest.raises(InputError, match="already exists"):
        write_report([tmp_path], out)
    assert out.read_text(encoding="utf-8") == written
