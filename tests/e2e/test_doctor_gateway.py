"""`multidrop doctor` names the faults of the config, the host and the broker in docs/troubleshooting.md."""

import contextlib
import json
import socket
import sqlite3
import subprocess
from pathlib import Path

import pytest

from doctor_helpers import ARGON, OVEN, doctor
from harness import REPOSITORY, faked_clock, free_port
from mqtt_helpers import retained_topics

PASSWORD = "correct horse"


@pytest.fixture
def plant(start_simulator):
    return start_simulator(OVEN)


@pytest.fixture(params=["alone", "through_a_daemon"])
def examine(request, plant, make_daemon):
    """Examines a gateway with these `mqtt` keys, which is stopped in one case and running in the other."""

    def run(broker, password=PASSWORD, **mqtt):
        env = {"BROKER_PASSWORD": password}
        gateway = make_daemon({**plant.config(), "mqtt": mqtt}, broker=broker, env=env)
        if request.param == "through_a_daemon":
            gateway.start().wait_for_log("station oven: online")
        report = doctor(gateway, env=env)
        assert password not in json.dumps(report.findings)
        return report

    return run


@pytest.fixture
def secured(folder, make_broker):
    """A broker with the example access rules."""
    passwords = folder / "passwords"
    passwords.touch()
    for user in ("test", "line-4"):
        subprocess.run(["mosquitto_passwd", "-b", passwords, user, PASSWORD], check=True)
    rules = f"password_file {passwords}\nacl_file {REPOSITORY / 'config/mosquitto.acl'}"
    # Without a limit on its queues, Mosquitto 2.0.11 hangs up on a forbidden message.
    return make_broker(f"{rules}\nmax_queued_messages 1000", anonymous=False).start()


def test_a_config_that_cannot_be_used(plant, make_daemon):
    gateway = make_daemon(plant.config(adress=1))
    report = doctor(gateway)
    assert report.status == 2 and 'did you mean "address"' in report.text("config")

    gateway.config_file.write_text(gateway.config_file.read_text().replace("gateway: test\n", ""))
    report = doctor(gateway, env={"MULTIDROP_IN_CONTAINER": "1"})
    assert report.status == 2 and "a name is required in a container" in report.text("config")

    gateway.config_file.unlink()
    report = doctor(gateway)
    assert report.status == 2 and "cannot read the config" in report.text("config")
    assert plant.requests("limits") == 0


def test_without_the_password_the_ports_are_still_examined(plant, make_daemon):
    report = doctor(make_daemon({**plant.config(), "mqtt": {"username": "test", "password_file": "absent"}}))
    assert (report.status, report.codes) == (1, {"secret"}) and "absent" in report.text("secret")
    assert "pv 25.0" in report.text("points")


def test_a_password_variable_that_is_not_set(plant, make_daemon):
    report = doctor(make_daemon({**plant.config(), "mqtt": {"username": "test", "password_env": "ABSENT"}}))
    assert report.codes == {"secret"} and "set the variable" in report.next[0]


def test_a_newer_store_a_damaged_one_and_a_port_that_another_program_listens_on(plant, make_daemon, cleanup):
    taken = cleanup.enter_context(socket.create_server(("127.0.0.1", free_port()))).getsockname()[1]
    gateway = make_daemon({**plant.config(), "http": {"listen": f"127.0.0.1:{taken}"}})
    gateway.state_dir.mkdir()
    with contextlib.closing(sqlite3.connect(gateway.state_dir / "store.db")) as store:
        store.execute("PRAGMA user_version = 1000")
    (gateway.state_dir / "store.db.damaged-1").touch()
    before = {file: file.read_bytes() for file in gateway.state_dir.iterdir()}

    report = doctor(gateway)
    assert report.codes == {"store_newer", "cannot_listen"} and "SD card" in report.text("store_damaged")
    assert {file: file.read_bytes() for file in gateway.state_dir.iterdir()} == before


@pytest.mark.parametrize("content", ["", "junk" * 2000], ids=["empty", "junk"])
def test_a_damaged_store_that_no_gateway_has_opened_yet(plant, make_daemon, content):
    gateway = make_daemon(plant.config())
    gateway.state_dir.mkdir()
    (gateway.state_dir / "store.db").write_text(content)
    report = doctor(gateway)
    assert report.codes == {"store_damaged"} and "backup" in report.next[0]
    assert [file.read_text() for file in gateway.state_dir.iterdir()] == [content]


def test_a_state_folder_that_cannot_be_written(plant, make_daemon):
    gateway = make_daemon(plant.config())
    gateway.state_dir.write_text("a file where the folder should be")
    assert doctor(gateway).codes == {"store_unwritable"}


def test_a_state_folder_that_another_gateway_holds(plant, start_simulator, start_daemon, make_daemon, broker):
    other = start_daemon(start_simulator(ARGON).config())
    other.wait_for_log("mqtt: connected")
    report = doctor(make_daemon({**plant.config(), "state_dir": other.state_dir}))
    assert report.codes == {"state_dir_held"} and not broker.process.matches("doctor")


def test_a_clock_that_has_not_been_set(plant, make_daemon):
    env = faked_clock(FAKETIME="@1970-01-02 00:00:00")
    report = doctor(make_daemon(plant.config()), env=env)
    assert report.codes == {"clock_unset"} and "set the clock, or turn NTP on" in report.next[0]


def test_a_daemon_that_hangs(plant, start_daemon, broker):
    daemon = start_daemon(plant.config())
    daemon.wait_for_log("mqtt: connected")
    daemon.process.freeze()
    report = doctor(daemon)
    daemon.process.resume()
    assert report.codes == {"daemon_silent", "port_in_use"} and not broker.process.matches("doctor")


def test_no_broker(examine, make_broker):
    report = examine(make_broker())
    assert report.codes == {"broker_login"} and "is a broker running there" in report.text("broker_login")


def test_tls_to_a_port_without_it(examine, broker):
    report = examine(broker, url=f"mqtts://127.0.0.1:{broker.port}")
    assert report.codes == {"broker_login"} and "may not speak TLS" in report.text("broker_login")


def test_the_example_access_rules_pass(examine, secured):
    assert examine(secured, username="test", password_env="BROKER_PASSWORD").problems == set()


def test_a_wrong_password(examine, secured):
    report = examine(secured, "wrong horse", username="test", password_env="BROKER_PASSWORD")
    assert report.codes == {"broker_login"} and 'refused the login of user "test"' in report.text(
        "broker_login"
    )


def test_access_rules_that_drop_the_gateway_s_messages(examine, secured):
    report = examine(secured, username="line-4", password_env="BROKER_PASSWORD")
    assert report.codes == {"access_rules"}
    assert 'must let user "line-4" write under multidrop/test/' in report.next[0]


def test_a_broker_that_takes_only_qos_0(examine, make_broker):
    report = examine(make_broker("max_qos 0").start())
    assert 'version: 5"' in report.text("access_rules") + report.text("broker_login")


def test_qos_0_alone_is_no_problem_on_mqtt_5(examine, make_broker):
    assert examine(make_broker("max_qos 0").start(), version=5).problems == set()


def test_a_refused_subscription(examine, make_broker, folder):
    rules = folder / "rules.json"
    rules.write_text(json.dumps({"defaultACLAccess": {"publishClientSend": True, "subscribe": False}}))
    plugin = next(Path("/usr/lib").glob("*/mosquitto_dynamic_security.so"))
    report = examine(make_broker(f"plugin {plugin}\nplugin_opt_config_file {rules}").start())
    assert "subscription_refused" in report.codes
    assert "multidrop/test/+/set/#" in report.text("subscription_refused")


def test_it_retains_nothing_and_names_a_retained_command(plant, make_daemon, mqtt, connect):
    mqtt.publish("oven/set/alarm1_setpoint", "5", retain=True)
    report = doctor(make_daemon(plant.config(writable="all")))
    assert report.problems == set() and "oven/set/alarm1_setpoint" in report.text("retained_command")
    assert retained_topics(connect()) == {"multidrop/test/oven/set/alarm1_setpoint"}
    assert plant.writes("oven") == []


def test_two_gateways_with_one_name(plant, start_simulator, start_daemon, make_daemon, mqtt):
    first = start_daemon(start_simulator(ARGON).config())
    mqtt.wait_for("status", "online")
    second = make_daemon(plant.config())
    assert doctor(second).codes == {"name_in_use"}
    assert mqtt.values("status") == ["online"] and not first.matches("mqtt: lost")

    second.start().wait_for_log("keeps closing the connection")
    assert doctor(second).codes == {"connection_closed"}


def test_a_full_spool(start_simulator, make_broker, start_daemon):
    config = start_simulator(OVEN).config(poll="0s", publish="always")
    daemon = start_daemon({**config, "spool_size": "16kB"}, broker=make_broker())
    daemon.wait_for_log("the spool is full")
    assert 'raise "spool_size"' in doctor(daemon).text("spool_full")
