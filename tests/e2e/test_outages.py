"""A broker that is absent, restarts or hangs, and a store that cannot be used."""

import contextlib
import sqlite3
import time
from datetime import datetime
from pathlib import Path

import pytest

from harness import faked_clock, wait_until
from mqtt_helpers import ONE_MPC, assert_stops_in_time, paused, query_store, retained_topics


@pytest.fixture
def plant(start_simulator):
    return start_simulator(ONE_MPC)


def show_flow(plant, flow):
    """Returns once the daemon has polled it."""
    plant.set("mpc", flow=flow)
    wanted = plant.requests("gas") + 8
    wait_until(lambda: plant.requests("gas") >= wanted, "a few more polls")


def commits_to_store(daemon):
    """SQLite counts them in the file's header."""
    return int.from_bytes((daemon.state_dir / "store.db").read_bytes()[24:28], "big")


def flows(client):
    """The flows in the history without duplicates, since replay may repeat what was in flight."""
    return list(dict.fromkeys(state["flow"] for state in client.values("mpc/history")))


def test_what_happens_before_the_first_connection_is_replayed_even_after_a_restart(
    plant, make_broker, start_daemon, connect
):
    broker = make_broker()
    daemon = start_daemon(plant.config(poll="50ms"), broker=broker)
    show_flow(plant, 1)
    show_flow(plant, 2)
    plant.set("mpc", sensor_error=1)
    daemon.wait_for_log("sensor_error raised")
    assert len(daemon.matches("mqtt: cannot connect")) == 1
    daemon.stop()
    plant.set("mpc", sensor_error=0)
    daemon.start()
    show_flow(plant, 3)

    with paused(daemon):
        mqtt = connect(broker.start())
    mqtt.wait_for("mpc/history", {"flow": 3})
    assert [flow for flow in flows(mqtt) if flow in (1, 2, 3)] == [1, 2, 3]
    times = [state["time"] for state in mqtt.values("mpc/history")]
    assert times == sorted(times)
    events = mqtt.values("mpc/event")
    assert [event["seq"] for event in events] == list(range(1, len(events) + 1))
    assert {"alarm_raised", "alarm_cleared"} <= {event["event"] for event in events}
    assert len({event["epoch"] for event in events}) == 1
    daemon.stop()
    assert query_store(daemon, "SELECT * FROM states UNION SELECT * FROM events") == []


def test_history_from_before_a_clock_step_has_true_times_even_after_a_crash(
    plant, make_broker, start_daemon, connect, folder
):
    def set_clock_offset(seconds):
        (folder / "offset.new").write_text(f"{seconds:+d}\n")
        (folder / "offset.new").replace(folder / "offset")

    started = time.time()
    # libfaketime also delays monotonic timers that are already due, unless the offset is below the uptime.
    set_clock_offset(-30)
    env = faked_clock(FAKETIME_TIMESTAMP_FILE=str(folder / "offset"), FAKETIME_NO_CACHE="1")
    broker = make_broker()
    daemon = start_daemon(plant.config(poll="50ms"), broker=broker, env=env)
    show_flow(plant, 1)
    wait_until(lambda: query_store(daemon, "SELECT * FROM states"), "a state on the disk")
    show_flow(plant, 2)
    set_clock_offset(0)
    wait_until(lambda: query_store(daemon, "SELECT * FROM time_shifts"), "the correction on the disk")
    daemon.kill()

    mqtt = connect(broker.start())
    daemon.start()
    mqtt.wait_for("mpc/history", {"flow": 2})
    mqtt.wait_for("mpc/event")
    assert 1 in flows(mqtt)
    for message in mqtt.values("mpc/history") + mqtt.values("mpc/event"):
        assert started - 1 <= datetime.fromisoformat(message["time"]).timestamp() <= time.time()


def test_a_restarted_broker_gets_every_retained_topic_again_and_commands_are_heard(
    plant, make_broker, start_daemon, connect
):
    broker = make_broker("log_type all").start()
    daemon = start_daemon(plant.config(writable="all"), broker=broker)
    connect(broker).wait_for("mpc/settings")
    before = retained_topics(connect(broker))
    with paused(daemon):
        broker.restart()
        mqtt = connect(broker)
    mqtt.wait_for("status", "online")
    assert retained_topics(connect(broker)) == before
    assert mqtt.set("mpc", "setpoint", 5.1)["status"] == "ok"

    broker.process.wait_for_log("PUBLISH from multidrop-test .*/result")
    packets = [match[1] for match in broker.process.matches(r"\b(SUBACK to|PUBLISH from) multidrop-test")]
    assert packets == sorted(packets, reverse=True), "something was published before the subscriptions held"


@pytest.mark.parametrize("qos", [0, 1])
def test_what_a_hung_broker_never_read_is_replayed(plant, broker, start_daemon, connect, qos):
    daemon = start_daemon({**plant.config(poll="50ms"), "mqtt": {"qos": qos, "keepalive": "5s"}})
    connect().wait_for("mpc/availability", "online")
    broker.freeze()
    show_flow(plant, 1)
    show_flow(plant, 2)
    daemon.wait_for_log("mqtt: lost")
    with paused(daemon):
        broker.kill()
        mqtt = connect(broker.start())
    mqtt.wait_for("mpc/history", {"flow": 2})
    assert flows(mqtt)[-2:] == [1, 2]


@pytest.mark.parametrize("connected", [True, False], ids=["while_connected", "while_connecting"])
def test_a_hung_broker_neither_delays_a_stop_nor_loses_a_state(plant, broker, make_daemon, mqtt, connected):
    daemon = make_daemon(plant.config(poll="50ms"))
    if not connected:
        broker.freeze()
    daemon.start()
    if connected:
        mqtt.wait_for("mpc/availability", "online")
        broker.freeze()
    show_flow(plant, 7)
    assert_stops_in_time(daemon)
    assert query_store(daemon, """SELECT id FROM states WHERE payload LIKE '%"flow":7%'""")


def test_a_healthy_broker_gets_offline_on_a_stop_or_a_crash_and_nothing_is_spooled(plant, start_daemon, mqtt):
    daemon = start_daemon(plant.config(poll="50ms", publish="always"))
    for end in (daemon.stop, daemon.kill):
        mark = mqtt.mark()
        mqtt.wait_for("mpc/state", after=mark)
        wait_until(lambda: mqtt.values("status")[-1:] == ["online"], "status to be online")
        end()
        mqtt.wait_for("status", "offline", after=mark)
        assert query_store(daemon, "SELECT * FROM states") == []
        daemon.start()
    daemon.wait_for_log("mqtt: connected")
    assert mqtt.on("mpc/history") == []


def test_readings_do_not_touch_the_disk_while_the_broker_is_healthy(start_simulator, start_daemon, mqtt):
    plant = start_simulator("oven 9600 8E1 pv=yokogawa-mvhk@1,frozen")
    daemon = start_daemon(plant.config(poll="50ms", publish="always"))
    mqtt.wait_for("status", "online")
    daemon.stop()
    commits = commits_to_store(daemon)
    daemon.start()
    mqtt.wait_for("stats", after=mqtt.mark())
    assert commits_to_store(daemon) == commits + 1, "only the start should commit, to reserve event numbers"
    assert len(mqtt.on("pv/state")) > 10


def test_gateways_that_share_a_client_id_log_the_cause(start_simulator, start_daemon):
    config = start_simulator(ONE_MPC).config()
    daemons = [start_daemon({**config, "gateway": name, "mqtt": {"client_id": "twin"}}) for name in "ab"]
    wait_until(lambda: any(daemon.matches('same client id "twin"') for daemon in daemons), "the diagnosis")


def test_a_store_that_is_held_is_refused(plant, start_daemon, mqtt):
    first = start_daemon(plant.config())
    mqtt.wait_for("status", "online")
    second = start_daemon({**plant.config(), "state_dir": first.state_dir})
    assert second.wait() == 1
    assert "held by another process" in second.log


def test_a_store_of_format_1_is_migrated_and_replayed(plant, make_daemon, mqtt):
    daemon = make_daemon(plant.config())
    daemon.state_dir.mkdir()
    with contextlib.closing(sqlite3.connect(daemon.state_dir / "store.db")) as store:
        store.executescript((Path(__file__).parents[1] / "daemon/store/format-1.sql").read_text())
    daemon.start()
    mqtt.wait_for("argon/history", {"flow": 2})
    daemon.stop()
    assert query_store(daemon, "PRAGMA user_version") == [(4,)]
    assert query_store(daemon, "SELECT lifetime_total FROM stations WHERE name = 'argon'") == [("1234.50",)]


def test_a_newer_store_is_refused_and_a_damaged_one_set_aside(plant, make_daemon, mqtt):
    daemon = make_daemon(plant.config())
    daemon.state_dir.mkdir()
    file = daemon.state_dir / "store.db"
    with contextlib.closing(sqlite3.connect(file)) as store:
        store.execute("PRAGMA user_version = 1000")
    newer = file.read_bytes()
    assert daemon.start().wait() == 1
    assert "from a newer multidrop" in daemon.log and file.read_bytes() == newer

    file.write_text("not a database" * 100)
    daemon.start()
    mqtt.wait_for("mpc/state", {"flow": 12.34})
    daemon.wait_for_log("store: .* is damaged")
    assert file.with_name("store.db.damaged-1").read_text() == "not a database" * 100


def test_polling_and_publishing_go_on_without_a_disk(plant, make_daemon, mqtt):
    daemon = make_daemon(plant.config(poll="50ms"))
    daemon.state_dir.write_text("a file where the folder should be")
    daemon.start()
    mqtt.wait_for("mpc/state", {"flow": 12.34})
    assert len(daemon.matches("store: cannot write")) == 1
    daemon.state_dir.unlink()
    daemon.wait_for_log("store: writable again")
