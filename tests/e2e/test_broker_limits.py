"""Brokers that hang up on what they dislike, or announce their limits."""

import time

import pytest

from doctor_helpers import doctor
from harness import wait_until
from mqtt_helpers import ONE_MPC, retained_topics

VERSIONS = pytest.mark.parametrize("version", ["3.1.1", 5])


@pytest.fixture
def plant(start_simulator):
    return start_simulator(ONE_MPC)


@pytest.fixture
def run(plant, make_broker, start_daemon, connect):
    """Starts a Mosquitto with these lines of config, and a daemon with these `mqtt` keys."""

    def start(limits, **keys):
        broker = make_broker(limits).start()
        mqtt = connect(broker)
        daemon = start_daemon(
            {**plant.config(poll="300ms", settings_poll="off", writable="all"), "mqtt": keys}, broker=broker
        )
        return broker, daemon, mqtt

    return start


def assert_works(daemon, mqtt):
    mqtt.wait_for("mpc/availability", "online")
    wait_until(lambda: mqtt.values("status")[-1:] == ["online"], "status to be online")
    assert mqtt.set("mpc", "setpoint", 5.1)["status"] == "ok"
    mqtt.wait_for("mpc/state", {"setpoint": 5.1})
    assert not daemon.matches("client id")


def test_a_message_that_the_broker_hangs_up_on_for_its_size_is_named_and_counted(run):
    _, daemon, mqtt = run("max_packet_size 2500")
    daemon.wait_for_log(r"hangs up on a message of \d+ bytes on multidrop/test/mpc/meta.*max_packet_size")
    assert_works(daemon, mqtt)
    assert "mpc/meta" in doctor(daemon).text("message_refused")
    mqtt.wait_for("stats", lambda stats: stats["broker"]["given_up"] > 0)


@pytest.mark.parametrize("keys", [{"version": 5}, {"max_packet_size": 2500}], ids=["announced", "configured"])
def test_a_known_size_limit_costs_no_session(run, keys):
    _, daemon, mqtt = run("max_packet_size 2500", **keys)
    daemon.wait_for_log("mpc/meta is over the broker's max_packet_size of 2500")
    assert_works(daemon, mqtt)
    assert not daemon.matches("mqtt: lost")


@VERSIONS
def test_qos_2_falls_back_to_1(run, version):
    _, daemon, mqtt = run("max_qos 1", qos=2, version=version)
    daemon.wait_for_log("no QoS above 1" if version == 5 else '"mqtt.qos: 1"')
    assert_works(daemon, mqtt)
    assert not daemon.matches("given up")


@pytest.mark.parametrize(
    "version, queue, line",
    [("3.1.1", 0, "hangs up on .*mpc/alarms"), (5, 1000, "mpc/alarms: not authorized")],
    ids=["by_hanging_up", "by_reason_code"],
)
def test_a_denied_topic_is_named_and_a_reload_tries_it_again(run, folder, version, queue, line):
    rules = folder / "rules"
    rules.write_text("topic deny multidrop/test/mpc/alarms\ntopic readwrite #\n")
    # With no limit on its queues, Mosquitto 2.0.11 hangs up on a denied message.
    broker, daemon, mqtt = run(f"acl_file {rules}\nmax_queued_messages {queue}", version=version)
    # It is stopped at once if the test is skipped, and must have got as far as handling that.
    daemon.wait_for_log("mqtt: ")
    if queue == 0 and not broker.process.matches(r"version 2\.0\.11"):
        pytest.skip("this Mosquitto does not hang up")
    daemon.wait_for_log(line)
    wait_until(
        lambda: daemon.matches("mqtt: (connected|lost|the broker hangs)")[-1][1] == "connected", "a session"
    )
    wait_until(lambda: mqtt.values("status")[-1:] == ["online"], "status to be online")
    wait_until(lambda: mqtt.values("mpc/availability")[-1:] == ["offline"], "the station to show as offline")
    assert mqtt.set("mpc", "setpoint", 5.1)["status"] == "ok" and not daemon.matches("client id")
    rules.write_text("topic readwrite #\n")
    broker.reload()
    daemon.reload()
    mqtt.wait_for("mpc/alarms")
    wait_until(lambda: mqtt.values("mpc/availability")[-1] == "online", "the station to show as online")


def test_a_broker_that_takes_the_login_and_no_message_is_left_for_the_next(
    plant, make_broker, start_daemon, connect, folder
):
    (folder / "rules").write_text("topic read #\n")
    first, second = make_broker(f"acl_file {folder}/rules").start(), make_broker().start()
    if first.process.wait_for_log(r"version (\S+)")[1] != "2.0.11":
        pytest.skip("this Mosquitto does not hang up")
    mqtt = connect(second)
    daemon = start_daemon({**plant.config(), "mqtt": {"url": [first.url, second.url]}}, broker=first)
    mqtt.wait_for("mpc/availability", "online")
    assert daemon.matches("keeps closing.*and then no message") and not daemon.matches("given up|client id")


def test_a_broker_that_retains_nothing_is_named_by_the_log_and_by_doctor(run, plant, make_daemon):
    broker, daemon, _ = run("retain_available false")
    daemon.wait_for_log('cannot connect.*"mqtt.retain: false"')
    daemon.stop()
    assert "mqtt.retain: false" in doctor(daemon).text("broker_login")
    assert doctor(make_daemon({**plant.config(), "mqtt": {"retain": False}}, broker=broker)).problems == set()


@pytest.mark.parametrize(
    "limits, keys",
    [
        ("", {"retain": False}),
        ("retain_available false", {"retain": False}),
        ("retain_available false", {"version": 5}),
    ],
)
def test_without_retain_nothing_is_retained_and_the_will_still_comes(run, connect, limits, keys):
    broker, daemon, mqtt = run(limits, **keys)
    assert_works(daemon, mqtt)
    daemon.kill()
    mqtt.wait_for("status", "offline")
    assert retained_topics(connect(broker)) == set()


def test_max_rate_spaces_the_messages(run):
    started = time.monotonic()
    _, daemon, mqtt = run("", max_rate=10, point_topics=True)
    assert_works(daemon, mqtt)
    sent = len(mqtt.on("#")) - len(mqtt.on("+/set/+"))
    assert 10 < sent <= 1 + 10 * (time.monotonic() - started)


def test_quick_restarts_of_the_broker_are_not_taken_for_a_shared_client_id(run):
    broker, daemon, _ = run("")
    mark = 0
    for _ in range(6):
        daemon.wait_for_log("mqtt: connected", after=mark)
        mark = daemon.mark()
        broker.stop()
        # A restart that is over before the daemon's next attempt leaves it nothing to tell by.
        daemon.wait_for_log("mqtt: cannot connect", after=mark)
        broker.start()
    daemon.wait_for_log("mqtt: connected", after=mark)
    assert not daemon.matches("client id")


def test_an_idle_link_carries_only_the_keep_alive(run):
    broker, daemon, mqtt = run("log_type all", keepalive="2s", qos=0)
    mqtt.wait_for("mpc/availability", "online")
    mark, started = broker.process.mark(), time.monotonic()
    wait_until(lambda: len(broker.process.matches("PINGREQ from multidrop-test", mark)) >= 4, "four pings")
    assert time.monotonic() - started > 3
    assert not broker.process.matches("UNSUBSCRIBE") and not daemon.matches("mqtt: lost")
