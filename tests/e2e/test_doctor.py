"""`multidrop doctor` only reads, and names the faults of ports and stations in docs/troubleshooting.md."""

import fcntl
import os
import pty
import re
import signal
import socket
import subprocess
import threading

import pytest

from doctor_helpers import ARGON, OVEN, Report, doctor
from harness import BINARY, REPOSITORY, find_program, free_port, run_multidrop, wait_until

# A line, and the only requests that may be on it: each protocol's reads, as its manual gives them.
ONLY_READS = {
    "cpl": ("8E1 a=azbil-mpc@1 b=azbil-cms@2 c=azbil-cmf@3", r"<STX>\w{4}[Xx]RS,"),
    "shimaden": ("7E1 a=shimaden-mr13@1,local=0", r"<STX>\w{3}R"),
    "lintec": ("7N2 a=lintec-mc700@1", r"01,([OSVIPLFABTG12]R|R[AI\d]|S[TAD]|T2|M\d)<CR><LF>$"),
    "pclink": ("8E1 a=yokogawa-mvrk@1,protocol=pclink-sum", r"<STX>\d{4}0(WRD|BRD|INF)"),
    "ladder": ("8E1 a=yokogawa-mvtk@1,protocol=ladder", r"0101\d{4}0000"),
    "modbus": ("8E1 a=yokogawa-mvhk@1,protocol=modbus-rtu", r"01(03|080000)"),
}


# An MPC is told from an MQV by its refusal of this read.
MQV_CHECK = "end code 46 in RS,1005W,1"


def breaches_of(plant):
    """Without the framing, whose device code changes from one request to the next."""
    return [re.sub(r"<STX>.{5}|<ETX>.*", "", breach["detail"]) for breach in plant.breaches()]


def stations_of(config):
    return {name: keys for bus in config["buses"].values() for name, keys in bus["stations"].items()}


@pytest.mark.parametrize("protocol", ONLY_READS)
def test_a_sound_plant_passes_and_is_only_read(start_simulator, make_daemon, protocol):
    line, read = ONLY_READS[protocol]
    plant = start_simulator(re.sub(r"@\d", r"\g<0>,latency=1ms", f"line 9600 {line}"))
    config = plant.config(writable="all", poll="5s")
    report = doctor(make_daemon(config))

    assert report.problems == set()
    assert "start the gateway" in report.next[-1]
    requests = [exchange["request"] for exchange in plant.exchanges("line")]
    assert len(requests) > 10 and [request for request in requests if not re.match(read, request)] == []
    assert breaches_of(plant) == ([MQV_CHECK] if protocol == "cpl" else [])
    for name in stations_of(config):
        assert plant.writes(name) == []
        assert re.match(r"ok: \d+ of \d+ points read", report.text("points", name))


def test_on_a_terminal_it_shows_a_bar_and_ends_with_what_to_do(start_simulator, make_daemon):
    plant = start_simulator(ARGON)
    plant.set("argon", local=1)
    gateway = make_daemon(plant.config(writable=["setpoint"]))
    screen, terminal = pty.openpty()
    command = [BINARY, "doctor", "-c", gateway.config_file]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=terminal, text=True) as process:
        os.close(terminal)
        drawn = b""
        with pytest.raises(OSError):
            while True:
                drawn += os.read(screen, 4096)
        output = process.stdout.read()
    os.close(screen)

    assert re.search(rb"\[#+ +\] reading argon", drawn) and drawn.endswith(b"\r\x1b[K")
    assert process.returncode == 1 and "\x1b" not in output
    assert "the port is a pseudo-terminal" in output and "flow 12.34 L/min" in output
    assert "PROBLEM  it is under local control, so a write to setpoint is rejected" in output
    assert re.search(r"\n1 problem\. What to do next:\n  1\. station argon: switch it to .*\n$", output)


def test_only_the_named_stations_are_read(start_simulator, make_daemon):
    plant = start_simulator(ARGON, OVEN)
    gateway = make_daemon(plant.config())
    report = doctor(gateway, "oven")
    assert report.problems == set() and plant.requests("gas") == 0
    assert 'no "writable"' in report.text("read_only", "oven")

    for arguments, error in [(["ovem"], 'did you mean "oven"'), (["--search", "9999"], "0 to 3600")]:
        result = run_multidrop("doctor", "-c", gateway.config_file, *arguments)
        assert (result.returncode, result.stdout) == (2, "") and error in result.stderr


def test_an_interrupted_search_reports_what_is_known(start_simulator, make_daemon, start_process):
    plant = start_simulator(OVEN)
    plant.switch_off("oven")
    process = start_process(BINARY, "doctor", "-c", make_daemon(plant.config()).config_file)
    wait_until(lambda: plant.requests("limits") > 0)
    assert process.stop(signal.SIGINT) == 1
    assert "was interrupted" in process.log and "What to do next" in process.log


def test_ports_that_are_absent_or_held(start_simulator, make_daemon, cleanup):
    plant = start_simulator(ARGON, OVEN)
    plant.unplug("gas")
    holder = os.open(plant.port("limits"), os.O_RDWR | os.O_NOCTTY)
    cleanup.callback(os.close, holder)
    fcntl.flock(holder, fcntl.LOCK_EX)
    report = doctor(make_daemon(plant.config()))
    assert report.problems == {("gas", "port"), ("limits", "port_in_use")}
    assert "no such device; plug the adapter in" in report.text("port")
    assert "in use by another program" in report.text("port_in_use")
    assert plant.requests("limits") == 0


def test_a_port_that_the_user_may_not_open(start_simulator, make_daemon):
    plant = start_simulator(OVEN)
    plant.port("limits").chmod(0)
    as_user = [find_program("setpriv"), "--bounding-set=-dac_override"] if os.geteuid() == 0 else []
    command = [*as_user, BINARY, "doctor", "--json", "-c", make_daemon(plant.config()).config_file]
    report = Report(subprocess.run(command, capture_output=True, text=True))
    assert report.problems == {("limits", "port")}
    assert "permission denied; add the user to the group" in report.text("port")


@pytest.mark.parametrize(
    "hangs_up, code, advice", [(True, "port", "another client"), (False, "no_reply", "raw TCP mode")]
)
def test_a_device_server_that_hangs_up_or_passes_nothing_on(make_daemon, cleanup, hangs_up, code, advice):
    server = cleanup.enter_context(socket.create_server(("127.0.0.1", free_port())))
    if hangs_up:
        threading.Thread(target=lambda: server.accept()[0].close(), daemon=True).start()
    port = f"tcp://127.0.0.1:{server.getsockname()[1]}"
    stations = {"argon": {"model": "azbil-mpc", "address": 1, "timeout": "100ms"}}
    gateway = make_daemon(
        {"buses": {"gas": {"port": port, "baud": 9600, "format": "8E1", "stations": stations}}}
    )
    report = doctor(gateway, "--search", 0)
    assert report.codes == {code} and advice in report.text(code)


MR13 = "it=shimaden-mr13@1,local=0"


@pytest.mark.parametrize(
    "line, bus_keys, keys, code, cure",
    [
        ("8E1 it=azbil-mpc@3", {}, {"address": 1}, "other_address", '"address: 3"'),
        ("8E1 it=azbil-mpc@1", {"baud": 19200}, {}, "other_settings", '"baud: 9600"'),
        (
            "8E1 it=yokogawa-mvhk@1,protocol=ladder",
            {},
            {"protocol": "pclink"},
            "other_settings",
            '"protocol: ladder"',
        ),
        (f"7E1 {MR13},bcc=xor", {}, {"bcc": "add"}, "other_settings", '"bcc: xor"'),
        (
            f"7E1 {MR13},control_code=at-colon-cr",
            {},
            {"control_code": "stx-etx-cr"},
            "other_settings",
            '"control_code: at-colon-cr"',
        ),
        ("8E1 it=azbil-cms@1", {}, {"model": "azbil-mpc"}, "wrong_model", "azbil-cms"),
    ],
    ids=["address", "baud", "protocol", "bcc", "control_code", "model"],
)
def test_a_wrong_key_is_named_with_its_right_value(
    start_simulator, make_daemon, line, bus_keys, keys, code, cure
):
    plant = start_simulator(f"line 9600 {line}")
    config = plant.config(timeout="1s", writable="all", **keys)
    config["buses"]["line"].update(bus_keys)
    report = doctor(make_daemon(config))
    assert report.problems == {("it", code)} and cure in report.next[0]
    assert plant.writes("it") == []


def test_a_station_that_is_off_or_miswired(start_simulator, make_daemon):
    plant = start_simulator(OVEN)
    plant.switch_off("oven")
    report = doctor(make_daemon(plant.config(timeout="1s")), "--search", 1)
    assert report.problems == {("oven", "no_reply")}
    assert re.search("power.* A and B are not swapped", report.next[0])


def test_two_instruments_at_one_address(start_simulator, make_daemon):
    plant = start_simulator("gas 19200 8E1 argon=azbil-mpc@1,frozen,flow=3 twin=azbil-mpc@1,frozen,flow=12")
    config = plant.config(timeout="1s")
    del config["buses"]["gas"]["stations"]["twin"]
    report = doctor(make_daemon(config), "--search", 0)
    assert ("argon", "damaged_replies") in report.problems
    assert "a second instrument at address 1" in report.text("damaged_replies")


@pytest.mark.parametrize("fault, code", [("flip", "damaged_replies"), ("drop_reply", "lost_replies")])
def test_a_line_that_spoils_some_exchanges(start_simulator, make_daemon, fault, code):
    plant = start_simulator(OVEN)
    for nth in (5, 9):
        plant.once("limits", fault, nth)
    report = doctor(make_daemon(plant.config(timeout="1s")))
    assert report.problems == {("oven", code)}
    assert re.search(r"2 of \d+ exchanges .* termination", report.text(code))


def test_a_second_master(start_simulator, make_daemon):
    plant = start_simulator(OVEN)
    gateway = make_daemon(plant.config())
    done = threading.Event()

    def poll_another_instrument():
        while not done.wait(0.1) and plant.requests("limits") == 0:
            plant.command("inject", "limits", "0903000000018542")

    master = threading.Thread(target=poll_another_instrument)
    master.start()
    try:
        report = doctor(gateway)
    finally:
        done.set()
        master.join()
    assert ("limits", "stray_bytes") in report.problems and "second master" in report.text("stray_bytes")


def test_an_echo_that_the_config_lacks_or_wrongly_expects(start_simulator, make_daemon):
    plant = start_simulator(f"{OVEN} echo=1", ARGON)
    config = plant.config()
    config["buses"]["limits"]["echo"], config["buses"]["gas"]["echo"] = False, True
    report = doctor(make_daemon(config))
    assert report.problems == {("limits", "echo"), ("gas", "no_echo")}
    assert report.next[0] == 'bus limits: give the bus "echo: true"'


def test_slow_replies_and_polls_that_the_wire_cannot_carry(start_simulator, make_daemon, folder):
    plant = start_simulator(OVEN.replace("latency=10ms", "latency=150ms"))
    report = doctor(
        make_daemon(with_profile(plant, folder, "pv: {register: 2}", timeout="100ms", poll="100ms"))
    )
    assert report.problems == {("oven", "slow_replies"), ("limits", "overload")}
    assert re.search(
        r'take \d+ms on average .* timeout is 100ms; set "timeout: ', report.text("slow_replies")
    )


def with_profile(plant, folder, table, **keys):
    profile = folder / "meter.yaml"
    profile.write_text(f"model: meter\nprotocols: [modbus-rtu]\npoints: {{{table}}}\n")
    config = plant.config()
    config["buses"]["limits"]["stations"]["oven"] = {"profile": profile, "address": 2, **keys}
    return config


def test_a_profile_with_the_wrong_word_order_or_registers(start_simulator, make_daemon, folder):
    plant = start_simulator(OVEN)
    # 230.1 as a float is 4366 199A. The user area ends at D0450, which is register 449.
    for register, value in {"D0401": 0x199A, "D0402": 0x4366, "D0411": 50, "D0412": 4000}.items():
        plant.poke("oven", register, value)
    points = "volts: {register: 400, type: float32}, hertz: {register: 411, range: [45, 65]}"
    points += ", last: {register: 450}"
    report = doctor(make_daemon(with_profile(plant, folder, points)))
    assert report.codes == {"word_order", "implausible", "refused"}
    assert re.search('volts .* would read 230.1 .*"word_order: low-first"', report.text("word_order"))
    assert re.search("hertz reads 4000, .* 45 to 65.*from zero", report.text("implausible"))
    assert re.search("last: .*exception 02.* count from one", report.text("refused"))


def test_a_profile_with_the_wrong_byte_order(start_simulator, make_daemon, folder):
    plant = start_simulator(OVEN)
    # As floats, 230.1 is 4366 199A, sent here as BADC, and 50 is 4248 0000, sent as DCBA.
    for register, value in {"D0401": 0x6643, "D0402": 0x9A19, "D0403": 0, "D0404": 0x4842}.items():
        plant.poke("oven", register, value)
    plant.poke("oven", "D0405", 0x3200)
    points = "volts: {register: 400, type: float32}, amps: {register: 402, type: float32}"
    points += ", hertz: {register: 404, range: [45, 65]}"
    report = doctor(make_daemon(with_profile(plant, folder, points)))
    assert report.codes == {"byte_order", "word_order", "implausible"}
    assert report.text("byte_order").endswith('volts "byte_order: low-first" if the display shows 230.1')
    assert report.text("word_order").endswith(
        'amps "word_order: low-first" if the display shows 198656, '
        'or "word_order: low-first" and "byte_order: low-first" if the display shows 50'
    )
    assert re.search('hertz reads 12800, .*"byte_order"', report.text("implausible"))


def test_scaling_keys_that_differ_from_the_instrument(start_simulator, make_daemon):
    plant = start_simulator(OVEN, ARGON)
    report = doctor(make_daemon(plant.config({"oven": {"decimals": 0}, "argon": {"full_scale": 200}})))
    assert report.problems == {("oven", "decimals"), ("argon", "full_scale")}
    assert re.search("pv is published as 250.* instrument has 25.0", report.text("decimals"))
    assert re.search("end at 200.* instrument's ends at 20", report.text("full_scale"))


def test_through_a_daemon_it_disturbs_neither_polls_nor_the_broker(
    start_simulator, start_daemon, broker, mqtt
):
    plant = start_simulator(ARGON, OVEN)
    daemon = start_daemon(plant.config(poll="500ms", publish="always", writable="all"))
    mqtt.wait_for("argon/state", {"flow": 12.34})
    mqtt.wait_for("oven/state", {"pv": 25})
    logins = len(broker.process.matches("New client connected"))
    for topic in ("status", "argon/availability", "oven/availability"):
        mqtt.wait_for(topic, "online")
    mark = mqtt.mark()

    report = doctor(daemon)
    assert report.problems == set() and "the daemon is running" in report.text("daemon")
    assert "flow 12.34 L/min" in report.text("points", "argon") and report.text("access_rules").startswith(
        "ok"
    )
    assert "subscribe to multidrop/test/#" in report.next[-1]

    mqtt.wait_for("argon/state", after=mqtt.mark())
    assert len(broker.process.matches("New client connected")) == logins
    assert mqtt.on("status", mark) == mqtt.on("+/availability", mark) == mqtt.on("+/result", mark) == []
    assert {state["flow"] for state in mqtt.values("argon/state", mark)} == {12.34}
    assert plant.writes("argon") == plant.writes("oven") == [] and breaches_of(plant) == [MQV_CHECK]


def test_through_a_daemon_it_names_the_timeout_first_if_replies_are_late(
    start_simulator, start_daemon, folder
):
    plant = start_simulator(OVEN.replace("latency=10ms", "latency=450ms"))
    points = "pv: {register: 2}, spare: {register: 400}"
    daemon = start_daemon(with_profile(plant, folder, points, timeout="300ms", poll="0s"))
    daemon.wait_for_log("hearing bytes that answer no request")
    assert re.match('bus limits: .*raise its "timeout"', doctor(daemon).next[0])


def test_through_a_daemon_it_soon_gives_up_on_silent_registers(start_simulator, start_daemon, mqtt, folder):
    plant = start_simulator(OVEN)
    plant.fault("oven", silent="D0401-D0450")
    spares = ", ".join(f"spare{number}: {{register: {400 + 2 * number}}}" for number in range(20))
    config = with_profile(plant, folder, f"pv: {{register: 2}}, {spares}", points=["pv"], timeout="500ms")
    daemon = start_daemon(config)
    mqtt.wait_for("oven/state", {"pv": 250})
    report = doctor(daemon)
    assert report.problems == set() and "spare0:" in report.text("unanswered")
    assert "spare1, spare2" in report.text("not_examined")
    assert mqtt.values("oven/availability")[-1:] == ["online"] and not daemon.matches("offline")


def test_through_a_daemon_it_names_faults_and_a_config_that_was_not_reloaded(
    start_simulator, start_daemon, mqtt
):
    plant = start_simulator(f"{OVEN} spare=yokogawa-mvhk@3,protocol=modbus-rtu echo=1", ARGON)
    plant.switch_off("spare")
    plant.unplug("gas")
    plant.fault("oven", refuse="D0003/04")
    config = plant.config(timeout="500ms", retries=0)
    config["buses"]["limits"]["echo"] = False
    daemon = start_daemon(config)
    mqtt.wait_for("spare/availability", "offline")
    stations_of(config)["oven"]["poll"] = "7s"
    daemon.configure(config)

    report = doctor(daemon)
    assert report.problems == {
        ("gas", "port"),
        ("limits", "echo"),
        ("oven", "refused"),
        ("oven", "not_reloaded"),
        ("spare", "no_reply"),
    }
    assert "differs in poll" in report.text("not_reloaded") and "stop the daemon" in report.text("no_reply")


@pytest.mark.parametrize("running", [False, True], ids=["alone", "through_a_daemon"])
def test_a_capture_replays_to_the_same_findings(start_simulator, make_daemon, start_process, folder, running):
    plant = start_simulator(OVEN)
    plant.fault("oven", refuse="D0003/04")
    config = plant.config()
    gateway = make_daemon(config)
    if running:
        gateway.start().wait_for_log("station oven: online")
    live = doctor(gateway, "--capture", folder / "capture.txt")
    gateway.stop()

    replay = start_process(BINARY, "simulate", "--replay", folder / "capture.txt", "--dir", folder / "replay")
    replay.wait_for_log("^# Ready")
    config["buses"]["limits"]["port"] = folder / "replay/limits"
    replayed = doctor(make_daemon(config))
    assert live.problems == replayed.problems == {("oven", "refused")}
    assert live.text("points") == replayed.text("points")


def test_the_docs_list_every_code():
    sources = "".join(path.read_text() for path in (REPOSITORY / "tools").glob("doctor*/**/*.cpp"))
    codes = set(re.findall(r'(?:Level::\w+|level|level_of\(\w+\)),\s+"([a-z_]+)"|code = "(\w+)"', sources))
    page = (REPOSITORY / "docs/doctor.md").read_text()
    assert len(codes) > 30 and [code for code in map("".join, codes) if f"`{code}`" not in page] == []
