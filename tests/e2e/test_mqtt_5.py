"""What MQTT 5 adds to commands and to the session."""

import json
import subprocess

import pytest

from harness import WAIT_TIMEOUT, wait_until
from mqtt_helpers import ONE_MPC, paused


@pytest.fixture
def plant(start_simulator):
    return start_simulator(ONE_MPC)


@pytest.fixture
def start(plant, start_daemon, mqtt):
    def run(**keys):
        daemon = start_daemon({**plant.config(writable="all"), "mqtt": {"version": 5, **keys}})
        mqtt.wait_for("status", "online")
        mqtt.wait_for("mpc/availability", "online")
        return daemon

    return run


@pytest.fixture
def ask(broker, mqtt):
    """Sends a setpoint with these properties, and returns the result on the station's topic."""

    def send(payload, **properties):
        mark = mqtt.mark()
        command = ["mosquitto_pub", "-V", "5", "-q", "1", "-m", payload]
        command += ["-L", f"{broker.url}/{mqtt.prefix}/mpc/set/setpoint"]
        for name, value in properties.items():
            command += ["-D", "publish", name.replace("_", "-"), str(value)]
        subprocess.run(command, check=True, timeout=WAIT_TIMEOUT)
        return mqtt.wait_for("mpc/result", after=mark)

    return send


def test_a_response_topic_gets_the_result_with_its_correlation_data(start, ask, broker, mqtt, start_process):
    daemon = start()
    mqtt.publish("/answers", "ready", retain=True)
    asker = start_process("mosquitto_sub", "-V", "5", "-L", f"{broker.url}/answers", "-F", "%D %p")
    asker.wait_for_log("ready")
    for payload, data, status in [("5.1", "first", "ok"), ("x", "second", "rejected")]:
        result = ask(payload, response_topic="answers", correlation_data=data)
        assert json.loads(asker.wait_for_log(f"^{data} (.*)")[1]) == result and result["status"] == status

    assert ask("1", response_topic=f"{mqtt.prefix}/status")["status"] == "ok"
    daemon.wait_for_log("not answering on")
    assert mqtt.values("status") == ["online"]


def test_a_message_expiry_counts_as_expires(start, ask, plant):
    start(require_expires=True)
    assert ask("1")["reason"] == "expires_required"
    assert (
        ask('{"value":1,"expires":"2001-01-01T00:00:00Z"}', message_expiry_interval=60)["status"] == "expired"
    )
    assert plant.writes("mpc") == []
    assert ask("1", message_expiry_interval=60)["status"] == "ok"


def test_a_retained_command_is_rejected_even_while_connected(start, mqtt, plant):
    daemon = start()
    mqtt.publish("mpc/set/mode", "open", retain=True)
    mqtt.wait_for("mpc/result", {"status": "rejected", "reason": "retained"})
    assert plant.writes("mpc") == []
    mark = mqtt.mark()
    mqtt.publish("status", "offline", retain=True)
    mqtt.wait_for("status", "online", after=mark)
    assert not daemon.matches("mqtt: lost")


def test_replay_keeps_within_a_small_receive_maximum(start_simulator, make_broker, start_daemon, connect):
    plant = start_simulator(*(f"{n} 9600 8N2 {n}=yokogawa-mvhk@1-2,protocol=modbus-rtu" for n in "jk"))
    broker = make_broker("max_inflight_messages 2")
    config = plant.config(poll="0s", publish="always", settings_poll="off")
    daemon = start_daemon({**config, "mqtt": {"version": 5, "qos": 2}}, broker=broker)
    wait_until(lambda: plant.requests("j") > 60, "a backlog")
    with paused(daemon):
        mqtt = connect(broker.start())
    wait_until(lambda: len(mqtt.on("+/history")) > 80, "the replay")
    times = [state["time"] for state in mqtt.values("+/history")]
    assert times == sorted(times) and not daemon.matches("mqtt: lost")


def test_the_broker_s_keep_alive_and_its_qos_0_are_obeyed(plant, make_broker, start_daemon, connect):
    broker = make_broker("max_keepalive 10\nmax_qos 0\nlog_type all").start()
    if broker.process.wait_for_log(r"version (\S+)")[1] == "2.0.21":
        pytest.skip("with max_keepalive, this Mosquitto drops live clients at random")
    mqtt = connect(broker, keepalive=10)
    daemon = start_daemon({**plant.config(), "mqtt": {"version": 5, "keepalive": "1h"}}, broker=broker)
    mqtt.wait_for("stats")
    assert mqtt.values("status") == ["online"]
    broker.process.wait_for_log("PINGREQ from multidrop-test", after=broker.process.mark())
    assert not daemon.matches("mqtt: lost")
