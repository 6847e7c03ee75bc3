"""Modbus TCP in the daemon and the tools: against libmodbus, mbpoll and servers with bad manners."""

import json
import re
import subprocess
import sys
import time

import pytest
import yaml

import libmodbus_server
from harness import WAIT_TIMEOUT, find_program, free_port, run_multidrop, wait_until
from scripted_modbus import ScriptedServer, answer

# Far enough apart for two frames, whose replies differ only in the transaction id and the value.
TWO_FRAMES = {"a": {"register": 1}, "b": {"register": 50, "access": "read-write"}}
RIGHT = {"a": 101, "b": 150}


@pytest.fixture
def write_profile(folder):
    def write(points, **keys):
        file = folder / "device.yaml"
        file.write_text(
            json.dumps({"model": "device", "protocols": ["modbus-tcp"], "points": points, **keys})
        )
        return file

    return write


@pytest.fixture
def server(cleanup):
    made = ScriptedServer()
    cleanup.callback(made.close)
    return made


@pytest.fixture
def start_on(write_profile, start_daemon, mqtt):
    """Starts a daemon with a station `uN` for each unit."""

    def start(url, points=TWO_FRAMES, units=(1,), profile_keys=None, **keys):
        station = {"profile": write_profile(points, **(profile_keys or {})), "writable": "all"}
        defaults = {"poll": "50ms", "timeout": "5s", **keys}
        stations = {f"u{unit}": {**station, "address": unit} for unit in units}
        return start_daemon({"buses": {"net": {"port": url, "defaults": defaults, "stations": stations}}})

    return start


@pytest.fixture
def libmodbus(start_process):
    port = free_port()
    process = start_process(sys.executable, libmodbus_server.__file__, port)
    process.wait_for_log("serving")
    process.url = f"tcp://127.0.0.1:{port}"
    return process


def readings(mqtt, station, point):
    return {state.get(point) for state in mqtt.values(f"{station}/state")}


def assert_undisturbed(daemon, mqtt):
    assert (readings(mqtt, "u1", "a"), "offline" in mqtt.values("u1/availability")[1:]) == ({101}, False)
    logged = [match.string for match in daemon.process.matches("Z (warning|error) |bus net: ")]
    # A busy machine can fall behind with its polls.
    assert [line for line in logged if "the polls need more" not in line] == []


def test_libmodbus_reads_what_is_written_in_each_byte_order(libmodbus, start_on, mqtt):
    points = {
        order: {
            "register": 2 * index,
            "type": "float32",
            "access": "read-write",
            "word_order": "low-first" if order[0] in "cd" else "high-first",
            "byte_order": "low-first" if order[0] in "bd" else "high-first",
        }
        for index, order in enumerate(libmodbus_server.ORDERS)
    }
    start_on(libmodbus.url, points, units=[255])
    mqtt.wait_for("u255/state", {"abcd": 0})
    for order in points:
        assert mqtt.set("u255", order, 1234.567)["value"] == 1234.567
        assert libmodbus.wait_for_log(f"^{order} = (.*)")[1] == "1234.567"


def test_modicon_numbers_bytes_and_an_unlock_against_libmodbus(libmodbus, start_on, mqtt):
    points = {
        "digits": {"register": 30001, "type": "bcd16"},
        "scaled": {"register": 30001, "exponent": "power"},
        "offset": {"register": 30002, "type": "int16", "sign": "magnitude"},
        "power": {"register": 30003, "type": "int16"},
        "door": {"register": 10004},
        "missing": {"register": 30200},
        "moved": {"register": 30031, "write_table": "holding", "access": "read-write", "before_write": {}},
        "key": {"register": 40011, "access": "write"},
        "high": {"register": 40021, "type": "int8", "byte": "high", "access": "read-write"},
        "low": {"register": 40021, "type": "uint8", "byte": "low", "access": "read-write"},
    }
    keys = {"numbering": "modicon", "before_write": {"key": 0xA5}}
    start_on(libmodbus.url, points, units=[0], profile_keys=keys)
    expected = {"digits": 1234, "scaled": 46.6, "offset": -5, "door": True}
    mqtt.wait_for("u0/state", {**expected, "quality": {"missing": "not_available"}})

    assert [mqtt.set("u0", "high", -2)["status"], mqtt.set("u0", "low", 7)["status"]] == ["ok", "ok"]
    libmodbus.wait_for_log("0xfe07")
    written = [match[1] for match in libmodbus.matches("^register (.*)")]
    assert written == ["10 = 0x00a5", "20 = 0xfe00", "10 = 0x00a5", "20 = 0xfe07"]
    mqtt.publish("u0/set/moved", "9")
    libmodbus.wait_for_log("register 30 = 0x0009")


def test_the_tools_against_libmodbus(libmodbus, write_profile, folder):
    def run(command, *arguments):
        station = ["--direct", "--port", libmodbus.url, "--protocol", "modbus-tcp", "--address", 255]
        result = run_multidrop(command, *station, *arguments)
        return result.returncode, " ".join((result.stdout + result.stderr).split())

    profile = write_profile(TWO_FRAMES)
    assert run("write", "--profile", profile, "b", 77) == (0, "b 77")
    assert run("read", "--profile", profile) == (0, "a 0 b 77 alarms none")
    assert run("read", "--register", 0, "--table", "input") == (0, "0 4660 0x1234")
    status, text = run("send", "03", "0100", "0001")
    assert status == 1 and "FF 83 02 failed: no such register (exception 02)" in text

    found = run_multidrop("scan", libmodbus.url).stdout
    assert "baud" not in found and found.count("address:") == 1 and "answers to every unit id" in found

    station = {"profile": str(profile), "address": 1}
    config = {
        "state_dir": str(folder),
        "mqtt": {"url": f"mqtt://127.0.0.1:{free_port()}"},
        "buses": {"net": {"port": libmodbus.url, "stations": {"plc": station}}},
    }
    (folder / "plant.yaml").write_text(json.dumps(config))
    report = json.loads(run_multidrop("check", "-c", folder / "plant.yaml", "--json").stdout)
    assert (report["errors"], report["warnings"]) == ([], [])
    doctor = run_multidrop("doctor", "-c", folder / "plant.yaml").stdout
    assert "2 of 2 points read: a 0, b 77" in doctor


def test_a_server_that_closes_idle_connections(server, start_on, mqtt):
    server.idle_limit = 0.2
    daemon = start_on(server.url, poll="400ms")
    wait_until(lambda: server.connections > 3, "new connections")
    assert mqtt.set("u1", "b", 7)["status"] == "ok"
    assert_undisturbed(daemon, mqtt)


def test_a_server_that_closes_after_each_reply(server, start_on, mqtt):
    server.behave = lambda *exchange: answer(*exchange) or True
    daemon = start_on(server.url, profile_keys={"retries": 0})
    wait_until(lambda: server.connections > 10, "new connections")
    assert {mqtt.set("u1", "b", value)["status"] for value in range(10)} == {"ok"}
    assert server.writes() == [(50, value) for value in range(10)]
    assert_undisturbed(daemon, mqtt)


def test_replies_in_pieces(server, start_on, mqtt):
    def dribble(connection, _, reply):
        for byte in reply:
            connection.sendall(bytes([byte]))
            time.sleep(0.002)

    server.behave = dribble
    daemon = start_on(server.url)
    wait_until(lambda: len(server.requests) > 10, "some polls")
    mqtt.wait_for("u1/state", RIGHT)
    assert server.connections == 1
    assert_undisturbed(daemon, mqtt)


def test_a_late_reply_is_not_taken_for_the_next(server, start_on, mqtt):
    held = []

    def hold_some_back(connection, _, reply):
        if len(server.requests) % 3 == 0:
            held.append(reply[:-2] + b"\xff\xff")
        else:
            connection.sendall(b"".join([*held, reply]))
            held.clear()

    server.behave = hold_some_back
    start_on(server.url, timeout="100ms")
    wait_until(lambda: len(server.requests) > 20, "some polls")
    mqtt.wait_for("u1/state", RIGHT)
    assert readings(mqtt, "u1", "a") | readings(mqtt, "u1", "b") <= {101, 150, None}


@pytest.mark.parametrize("damage", [lambda reply: reply[:-1], lambda reply: b"HTTP/1.1 400\r\n" + reply])
def test_what_is_no_frame_costs_the_connection(server, start_on, mqtt, damage):
    server.behave = lambda link, _, reply: link.sendall(damage(reply) if server.connections == 1 else reply)
    start_on(server.url, timeout="500ms")
    assert mqtt.wait_for("u1/state", {"a": 101})["b"] == 150
    assert server.connections == 2


def test_an_action_is_not_repeated_when_the_server_hangs_up_on_it(server, start_on, mqtt):
    server.behave = lambda link, request, reply: request.function == 6 or link.sendall(reply)
    start_on(server.url, {**TWO_FRAMES, "dose": {"register": 9, "action": 1}}, timeout="500ms")
    mqtt.wait_for("u1/state", RIGHT)
    assert mqtt.set("u1", "dose", True)["status"] == "unknown"
    assert mqtt.set("u1", "b", 7)["status"] == "ok"
    assert server.writes() == [(9, 1), (50, 7)]


@pytest.mark.parametrize("exception", [b"\x0a", b"\x0b", None])
def test_the_units_of_a_gateway_fail_and_return_one_by_one(server, start_on, mqtt, exception):
    def without_unit_2(connection, request, reply):
        if request.unit != 2:
            connection.sendall(reply)
        elif exception:
            connection.sendall(reply[:5] + b"\x03\x02\x83" + exception)

    start_on(server.url, units=[1, 2], timeout="300ms")
    mqtt.wait_for("u2/state", {"a": 201})
    mqtt.wait_for("u1/availability", "online")
    mark = mqtt.mark()
    server.behave = without_unit_2
    mqtt.wait_for("u2/availability", "offline", mark)
    assert mqtt.set("u1", "b", 7)["status"] == "ok"
    server.behave = answer
    mqtt.wait_for("u2/availability", "online", mark)
    assert mqtt.values("u1/availability", mark) == [] and readings(mqtt, "u1", "a") == {101}


def test_a_gateway_that_waits_long_for_one_unit_takes_no_other_offline(server, start_on, mqtt):
    server.behave = lambda link, request, reply: time.sleep(0.6) if request.unit == 2 else link.sendall(reply)
    start_on(server.url, units=[1, 2], timeout="300ms", retries=0)
    wait_until(lambda: sum(request.unit == 2 for request in server.requests) > 4, "probes of the unit")
    assert mqtt.set("u1", "b", 7)["status"] == "ok"
    assert "offline" not in mqtt.values("u1/availability")[1:] and readings(mqtt, "u1", "a") == {101}


def gateway(live, wait, exception=b"\x0b"):
    def behave(connection, request, reply):
        if request.unit not in live:
            time.sleep(wait)
            reply = reply[:5] + bytes([3, request.unit, 0x83]) + exception if exception else b""
        connection.sendall(reply)

    return behave


def run_on(server, command, *arguments):
    station = ["--direct", "--port", server.url, "--protocol", "modbus-tcp", "--address", 1]
    return run_multidrop(command, *station, *arguments)


@pytest.mark.parametrize("linger", [0, 0.03])
def test_a_tool_writes_to_a_server_that_closes_after_each_reply(server, write_profile, linger):
    server.behave = lambda *exchange: answer(*exchange) or time.sleep(linger) or True
    profile = write_profile({"dose": {"register": 9, "action": 1}, "b": {**TWO_FRAMES["b"], "type": "int16"}})
    assert run_on(server, "send", "--commissioning", "06", "00C8", "0007").returncode == 0
    assert run_on(server, "write", "--register", 200, 9, "--commissioning").returncode == 0
    assert run_on(server, "write", "--profile", profile, "dose").returncode == 0
    assert run_on(server, "write", "--profile", profile, "b", "--", -5).returncode == 0
    assert server.writes() == [(200, 7), (200, 9), (9, 1), (50, 65531)]


@pytest.mark.parametrize("at, named", [(6, "unit id 0, and its request 1"), (1, "transaction id 0")])
def test_a_reply_with_another_id_is_named(server, at, named):
    server.behave = lambda link, _, reply: link.sendall(reply[:at] + b"\0" + reply[at:][1:])
    errors = run_on(server, "read", "--register", 0).stderr
    assert named in errors.splitlines()[-1] and "speed" not in errors


def test_a_unit_that_works_is_polled_between_the_retries_of_others(server, start_on, mqtt):
    start_on(server.url, {"a": TWO_FRAMES["a"]}, units=[1, 2, 3])
    mqtt.wait_for("u3/state", {"a": 301})
    mark, first = mqtt.mark(), len(server.requests)
    server.behave = gateway({1}, 1.05)
    mqtt.wait_for("u2/availability", "offline", mark)
    order = "".join(str(request.unit) for request in server.requests[first:])
    assert not re.search("[23]{3}", order), order


def test_scan_waits_longer_for_a_slow_gateway(server):
    server.behave = gateway({3}, 0.5)
    result = run_multidrop("scan", server.url, "--addresses", "1-4", "--timeout", "300ms")
    assert re.findall(r"address: (\d+)", result.stdout) == ["3"] and "replies came late" in result.stderr


def test_scan_names_its_timeout_after_a_silence(server):
    server.behave = gateway({}, 0, exception=None)
    assert "--timeout" in run_multidrop("scan", server.url, "--addresses", "1", "--timeout", "100ms").stderr


def test_scan_takes_no_blank_device_for_a_model(server):
    server.behave = lambda link, _, reply: link.sendall(reply[:9].ljust(len(reply), b"\0"))
    assert "found an unknown device" in run_multidrop("scan", server.url, "--addresses", "0").stderr


@pytest.mark.parametrize("wait, exception", [(1.5, b"\x0b"), (2.5, None)])
def test_doctor_blames_no_unit_for_a_slow_gateway(server, write_profile, folder, broker, wait, exception):
    server.behave = gateway({2}, wait, exception)
    stations = {f"u{unit}": {"profile": str(write_profile(TWO_FRAMES)), "address": unit} for unit in (1, 2)}
    buses = {"net": {"port": server.url, "stations": stations}}
    file = folder / "plant.yaml"
    file.write_text(json.dumps({"state_dir": str(folder), "mqtt": {"url": broker.url}, "buses": buses}))
    report = run_multidrop("doctor", "-c", file, "--search", 0).stdout
    assert re.search(r"station u2\n +ok +replies take", report), report
    assert re.search(r'station u1: .*"timeout"', report), report


def test_a_server_that_goes_away_and_returns(start_simulator, start_daemon, mqtt):
    plant = start_simulator(f"net tcp:{free_port()} flue=yokogawa-mvhk@1,frozen,pv=12.5")
    start_daemon(plant.config(poll="50ms"))
    mqtt.wait_for("flue/state", {"pv": 12.5})
    mark = mqtt.mark()
    plant.unplug("net")
    mqtt.wait_for("flue/availability", "offline", mark)
    plant.replug("net")
    mqtt.wait_for("flue/availability", "online", mark)


def test_scan_finds_the_units_of_a_gateway(start_simulator):
    plant = start_simulator("net tcp flue=yokogawa-mvhk@3 mains=eastron-sdm120@200")
    found = run_multidrop("scan", plant.config()["buses"]["net"]["port"]).stdout
    (station,) = yaml.safe_load(found)["buses"]["line1"]["stations"].values()
    assert station == {"model": "yokogawa-mvhk", "address": 3, "protocol": "modbus-tcp"}
    assert re.findall(r"^ *#.*address: (\d+)", found, re.M) == ["200"]


@pytest.mark.parametrize("speed", ["tcp", "19200 8N1"])
def test_mbpoll_reads_and_writes_the_simulator(start_simulator, write_profile, speed):
    points = {
        "power": {"register": 30001, "type": "float32", "word_order": "low-first"},
        "limit": {"register": 40101, "access": "read-write", "decimals": 1},
    }
    profile = write_profile(points, numbering="modicon", protocols=["modbus-rtu"])
    plant = start_simulator(f"line {speed} meter={profile}@7,frozen,power=-12.5")
    port = plant.config()["buses"]["line"]["port"]
    link = ["-p", port.split(":")[-1], "127.0.0.1"] if speed == "tcp" else ["-m", "rtu", "-P", "none", port]

    def mbpoll(options, *values):
        command = [find_program("mbpoll"), "-1", "-o", "10", "-a", "7", *options.split(), *link, *values]
        result = subprocess.run(command, capture_output=True, text=True, timeout=WAIT_TIMEOUT)
        return " ".join((result.stdout + result.stderr).split())

    assert "[1]: -12.5" in mbpoll("-t 3:float -r 1")
    assert "Written 1" in mbpoll("-t 4 -r 101", "505")
    assert plant.get("meter", "limit") == 50.5
    assert "Illegal data address" in mbpoll("-t 4 -r 102")
