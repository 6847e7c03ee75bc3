"""The HTTP routes, and what makes them safe to leave on."""

import socket
import subprocess
from urllib.parse import quote

import pytest

from harness import WAIT_TIMEOUT, find_program, is_listening, wait_until
from mqtt_helpers import ONE_MPC
from web_helpers import WebClient

ODD_NAME = '<b>"x\\ 炉?%'


@pytest.fixture
def web():
    return WebClient()


@pytest.fixture
def plant(start_simulator):
    return start_simulator(ONE_MPC)


@pytest.fixture
def config(plant, web):
    return {**plant.config(poll="400ms", timeout="500ms", writable="all"), **web.config}


@pytest.fixture
def daemon(start_daemon, config, web):
    started = start_daemon(config)
    web.wait_for_text("/api/stations", '"value":12.34')
    return started


@pytest.fixture
def open_socket(web, cleanup):
    return lambda: cleanup.enter_context(socket.create_connection(("127.0.0.1", web.port), WAIT_TIMEOUT))


def read_to_end(connection):
    with connection.makefile("rb") as response:
        return response.read()


def test_a_station_gives_values_settings_trends_writes_and_frames(daemon, web, mqtt):
    web.wait_for("/healthz", lambda health: health.status == 200)
    mqtt.wait_for("status", "online")
    assert mqtt.set("mpc", "setpoint", 5.1)["status"] == "ok"
    station = web.wait_for("/api/stations/mpc", lambda it: "full_scale" in it.value["settings"]).value
    assert station["points"]["flow"] == {
        "value": 12.34,
        "kind": "number",
        "unit": "L/min",
        "range": [0, 20],
        "follows": "setpoint",
    }
    assert station["settings"]["full_scale"]["value"] == 20
    assert len(station["trends"]["flow"]) * station["trend_step_seconds"] == 15 * 60
    assert set(station["trends"]["flow"]) <= {None, 12.34}
    assert station["events"][0]["event"] == "online"
    assert [(write["status"], write["value"]) for write in station["writes"]] == [("ok", 5.1)]
    assert any("RS," in frame["sent"] and frame["outcome"] == "ok" for frame in station["frames"])
    assert web.request("/api/stations/neon").status == 404


def test_health_follows_the_stations_and_the_broker(daemon, web, plant, broker):
    assert web.wait_for_text("/healthz", '"status":"ok"').status == 200
    plant.switch_off("mpc")
    assert web.wait_for_text("/healthz", "stations offline: 1 of 1").status == 200
    broker.stop()
    assert web.wait_for_text("/healthz", "the broker is not connected").status == 503


def test_promtool_accepts_the_metrics_of_every_model(start_simulator, start_daemon, web):
    plant = start_simulator()
    config = plant.config()
    stations = config["buses"]["gas"]["stations"]
    stations[ODD_NAME] = stations.pop("argon")
    config["buses"]["absent"] = {
        "port": plant.port("absent"),
        "stations": {"neon": {"model": "azbil-mpc", "address": 1}},
    }
    start_daemon({**config, **web.config})
    web.wait_for("/healthz", lambda health: health.value["online"] == health.value["stations"] - 1)

    metrics = web.request("/metrics").text
    promtool = [find_program("promtool"), "check", "metrics"]
    check = subprocess.run(
        promtool, input=metrics, capture_output=True, encoding="utf-8", timeout=WAIT_TIMEOUT
    )
    assert (check.returncode, check.stdout + check.stderr) == (0, "")
    series = [line.rsplit(" ", 1)[0] for line in metrics.splitlines() if not line.startswith("#")]
    assert len(series) == len(set(series))
    assert r'multidrop_reading{station="<b>\"x\\ 炉?%",point="flow",unit="L/min"}' in series
    assert 'multidrop_station_up{station="neon",bus="absent"} 0\n' in metrics
    assert 'multidrop_reading{station="neon"' not in metrics
    assert web.request(f"/api/stations/{quote(ODD_NAME)}").value["name"] == ODD_NAME


def test_it_is_read_only_and_refuses_other_host_names(daemon, web, plant):
    for method in ["POST", "PUT", "PATCH", "DELETE"]:
        for path in ["/", "/api/stations/mpc", "/api/stations/mpc/set/setpoint"]:
            response = web.request(path, method, body="5.1")
            assert (response.status, response.headers["Allow"]) == (405, "GET, HEAD")
    assert web.request("/api/stations/mpc?setpoint=5.1").status == 200
    assert plant.writes("mpc") == []

    for path in ["/", "/api/stations", "/api/stations/mpc", "/metrics", "/healthz"]:
        assert web.request(path, Host=f"plant.example:{web.port}").status == 403
    page = web.request("/", Host="localhost:9000")
    assert page.status == 200
    assert "default-src 'none'" in page.headers["Content-Security-Policy"]
    assert "Access-Control-Allow-Origin" not in page.headers


def test_oversized_and_unfinished_requests_are_cut_off(daemon, web, open_socket):
    unfinished = open_socket()
    unfinished.sendall(b"GET / HTTP/1.1\r\nHost: local")
    assert web.request("/", Cookie="c" * 7000).status == 200
    assert web.request("/", Cookie="c" * 9000).status == 431
    assert web.request("/" + "p" * 9000).status == 431
    assert web.request("/", "POST", **{"Content-Length": "1000000000"}).status == 413
    assert read_to_end(unfinished) == b""


def test_many_clients_block_neither_a_new_client_nor_a_command(daemon, web, open_socket, mqtt):
    mqtt.wait_for("status", "online")
    for _ in range(200):
        open_socket().sendall(b"GET /chart.js HTTP/1.1\r\nHost: localhost\r\n\r\n" * 100)
    assert web.request("/api/stations").status == 200
    assert 0 < web.connections() <= 64
    assert mqtt.set("mpc", "setpoint", 5.1)["status"] == "ok"


def test_a_reload_keeps_trends_and_can_move_or_close_the_port(daemon, web, config, plant):
    plant.set("mpc", flow=3)
    web.wait_for("/api/stations/mpc", lambda it: it.value["trends"]["flow"][-2] == 3)
    plant.set("mpc", flow=4)
    web.wait_for("/api/stations/mpc", lambda it: it.value["trends"]["flow"][-1] == 4)
    config["buses"]["absent"] = {
        "port": plant.port("absent"),
        "stations": {"neon": {"model": "azbil-mpc", "address": 1}},
    }
    daemon.reload(config)
    web.wait_for_text("/api/stations", '"name":"neon"')
    assert 3 in web.request("/api/stations/mpc").value["trends"]["flow"]

    moved = WebClient()
    daemon.reload({**config, "http": {"listen": f"localhost:{moved.port}"}})
    moved.wait_for("/api/stations/mpc", lambda it: it.value["trends"]["flow"][-1] == 4)
    assert not is_listening(web.port)
    del config["http"]
    daemon.reload(config)
    wait_until(lambda: not is_listening(moved.port), "the port to close")


def test_a_port_that_is_taken_is_named(start_daemon, config, web):
    with socket.create_server(("127.0.0.1", web.port)):
        daemon = start_daemon(config)
        assert daemon.wait() == 1
    assert f"port {web.port}: Address already in use" in daemon.log


def test_a_reload_onto_a_taken_port_is_named_and_the_next_one_tries_again(daemon, web, config):
    moved = WebClient()
    config["http"] = {"listen": f"127.0.0.1:{moved.port}"}
    with socket.create_server(("127.0.0.1", moved.port)):
        daemon.reload(config)
        daemon.wait_for_log(f"port {moved.port}: Address already in use")
        assert not is_listening(web.port)
    daemon.reload(config)
    moved.wait_for_text("/api/stations", '"name":"mpc"')
