"""`edge run`, `edge doctor` and `edge calibrate`, each in its own process."""

import json
import signal
import socket
import urllib.request

import pytest

from edge.hub import control, simulated
from edge.place import Beacon, Home
from edge.sources.simulator import Simulation, simulated_home, write_recording
from edge.store import Session
from tests.hub.kit import Master, kinds, lifting_each_hand, lying_flat, playing, posed_s, running, write_settings
from tests.hub.waiting import until
from tests.sources.beacons.stand_in import Bluepy, ibeacon, ibeacon_id

ADVERTS = {"adverts": [("aa0000000001", -60, ibeacon(1)), ("aa0000000002", -50, ibeacon(99))]}


def with_home(folder):
    Home.from_survey([], [Beacon(ibeacon_id(1), "kitchen"), Beacon(ibeacon_id(2), "hall")]).save(
        folder / "hub/home.json"
    )
    return write_settings(folder, beacons=True), Bluepy(folder / "site", ADVERTS).env


def test_a_simulated_run_has_pose_and_room_and_touches_nothing_else(edge_cli, tmp_path):
    arguments = "run", "--simulate", "--out", tmp_path / "day.db", "--duration", 12, "--speed", "inf", "--port", 0
    assert (done := edge_cli(*arguments)).returncode == 0, done.stderr
    session = Session(tmp_path / "day.db")
    assert session.closed and session.info["simulated"] and session.span_s[1] == pytest.approx(12, abs=0.1)
    assert posed_s(session)[0] < 2.6 and next(session.places()).rooms[4] == "bedroom"
    assert not (tmp_path / "data").exists()

    content, again = session.path.read_bytes(), edge_cli(*arguments)
    assert again.returncode and "already exists" in again.stderr and session.path.read_bytes() == content


@pytest.mark.parametrize(
    ("site", "model", "angle"), [("right_wrist", "wei_arm", "right elbow"), ("left_ankle", None, "left knee")]
)
def test_one_sensor_is_a_kit(edge_cli, tmp_path, site, model, angle):
    (config := tmp_path / "hub.toml").write_text(f'sites = ["{site}"]\npage = false\n')
    options = "--config", config, "--out", tmp_path / "day.db", *(["--model", model] if model else [])
    assert (done := edge_cli("run", "--simulate", "--duration", 8, "--speed", "inf", *options)).returncode == 0
    assert "no pose" not in done.stderr and "cannot see the trunk" in done.stderr
    assert Session(tmp_path / "day.db").info["model"]["name"] == (model or "ankle")
    ranges = edge_cli("ranges", tmp_path / "day.db").stdout
    assert f"{angle} flexion" in ranges and ranges.count("flexion") == 1
    assert "cannot see the trunk" in ranges and ("facing as in the stance" in ranges) == (model == "wei_arm")
    assert ("front of the shin" if "ankle" in site else "back of the wrist") in ranges


def test_the_simulated_home_is_still_the_simulators():
    assert Home.load(simulated.HOME).floor_plan() == simulated_home().floor_plan(), "run python -m edge.hub.simulated"


@pytest.mark.parametrize("arguments", [("--speed", 2), ("--duration", 0), ("--model", "nil"), ("--home", "nil")])
def test_a_mistyped_option_is_refused_before_anything_starts(edge_cli, tmp_path, arguments):
    done = edge_cli("run", "--config", write_settings(tmp_path), *arguments)
    assert done.returncode == 1 and done.stderr.startswith("Error: ") and not (tmp_path / "hub").exists()


def test_ctrl_c_closes_a_simulation_whose_page_is_open(tmp_path):
    with running("--simulate", "--out", tmp_path / "day.db", "--port", 0) as hub:
        url = hub.stdout.readline().split()[-1]
        with urllib.request.urlopen(f"{url}api/stream", timeout=120) as stream:
            until(lambda: b'"Pelvis"' in stream.readline())
            hub.send_signal(signal.SIGINT)
            assert "Traceback" not in hub.communicate()[1] and hub.returncode == 0
    assert Session(tmp_path / "day.db").closed and [path.name for path in tmp_path.glob("day*")] == ["day.db"]


def test_the_service_from_boot_to_shutdown(edge_cli, tmp_path_factory):
    """With its master plugged in late, its page's port taken, and other commands asking after it."""
    folder = tmp_path_factory.mktemp("pi")
    (config, env), master = with_home(folder), Master(folder)
    master.unplug()
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd, socket.create_server(("127.0.0.1", 0)) as rival:
        systemd.bind(str(folder / "notify"))
        systemd.settimeout(200)
        service = {**env, "NOTIFY_SOCKET": str(folder / "notify")}
        with running("--config", config, "--port", rival.getsockname()[1], env=service) as hub:
            assert [systemd.recv(64), systemd.recv(64)] == [b"READY=1", b"WATCHDOG=1"]
            assert "already running" in edge_cli("run", "--config", config, env=env).stderr
            assert "Nothing comes from the pelvis" in edge_cli("calibrate", "--dock", "--config", config).stderr

            def ready():
                now = control.ask(folder / "hub/hub.sock", "status")
                heard = now["sensors"][0]["silent_s"] is not None and now["beacons"][0]["rssi_dbm"]
                return heard and any("using that port" in problem for problem in now["problems"])

            master.plug()
            with master.streaming(lying_flat):
                until(ready)
                doctor = edge_cli("doctor", "--config", config, env=env)
                until(lambda: edge_cli("calibrate", "--dock", "--config", config).returncode == 0)
            hub.terminate()
            assert "Traceback" not in hub.communicate()[1] and hub.returncode == 0
    master.unplug()
    assert "It is running" in doctor.stdout and "Kitchen: Working" in doctor.stdout
    (session,) = map(Session, folder.glob("hub/sessions/*"))
    assert session.closed and {"master_lost", "master_found", "scanner_up", "dock"} <= set(kinds(session))
    assert {name for block in session.rss() for name in block.beacons} == {ibeacon_id(1)}


def test_the_doctor_goes_through_the_kit(edge_cli, tmp_path):
    (config, env), master = with_home(tmp_path), Master(tmp_path)
    master.status = {"millivolts": 3690}
    with master.streaming(lambda start_s, end_s: lying_flat(start_s, end_s, ("pelvis", "left_wrist"))):
        done = edge_cli("doctor", "--config", config, "--listen", 2, env=env)
    master.unplug()
    found = {line[6:18].strip(): (line[:4].strip(), line[19:]) for line in reversed(done.stdout.splitlines())}
    assert [found[subject][0] for subject in ("Interpreter", "Model", "Home", "Port", "Bluetooth")] == ["ok"] * 5
    assert "battery 10 %" in found["Left wrist"][1] and {"Disk", "Clock"} < set(found)
    assert found["Right wrist"][0] == "fail" and "edge pair right_wrist" in found["Right wrist"][1]
    assert "Hall: Not heard" in done.stdout and ibeacon_id(99) not in done.stdout and done.returncode == 1


def test_the_doctor_names_a_cure_for_each_failure(edge_cli, tmp_path):
    (tmp_path / "hub").write_text("in the way")
    config = write_settings(tmp_path, beacons=True, model="gone.tflite")
    done = edge_cli("doctor", "--config", config, "--listen", 1, env=Bluepy(tmp_path / "site", {"then": "deny"}).env)
    failures = [line for line in done.stdout.splitlines() if line.startswith("fail")]
    cures = ("edge-export", "check the cable", "setcap", "another `folder`")
    assert all(cure in line for cure, line in zip(cures, failures, strict=True)) and not done.stderr


def test_calibrate_guides_the_wearer_on_live_sensors(edge_cli, tmp_path):
    routine, master = playing(lifting_each_hand()), Master(tmp_path)

    def once_it_is_heard(start_s, end_s):
        began_s[0] = began_s[0] if master.is_read else start_s
        block = routine(start_s - began_s[0], end_s - began_s[0])
        block.time_s[:] += began_s[0]
        return block

    began_s = [0.0]
    with master.streaming(once_it_is_heard):
        done = edge_cli("calibrate", "--config", write_settings(tmp_path))
    master.unplug()
    assert "Lift your right hand" in done.stdout and done.returncode == 0, done.stderr
    assert json.loads((tmp_path / "hub/mapping.json").read_text())["format"] == "homereach-mapping"


def test_calibrate_reads_a_recording_and_a_failure_keeps_the_old_mapping(edge_cli, tmp_path):
    (tmp_path / "good").mkdir()
    for (site, own), *_ in (block.by_site() for block in lifting_each_hand()):
        rows = (",".join(map(str, (row[0], *row[2:12]))) for row in own.rows.round(5).tolist())
        (tmp_path / f"good/{site}.csv").write_text("\n".join(["time_s,qw,qx,qy,qz,ax,ay,az,gx,gy,gz", *rows]))
    write_recording(Simulation(3.5), tmp_path / "short")
    mapping = tmp_path / "data/homereach/mapping.json"
    assert edge_cli("calibrate", tmp_path / "good").returncode == 0
    content, failed = mapping.read_bytes(), edge_cli("calibrate", tmp_path / "short")
    assert "ends before this step: Lift your left" in failed.stderr and mapping.read_bytes() == content
