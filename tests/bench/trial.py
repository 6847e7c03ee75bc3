"""One gateway under one workload, with a simulator and a broker of its own."""

import json
import math
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeVar, cast

from broker import Listener, Message, Publisher, start_broker
from browser import Browser
from gateways import Gateway, Multidrop, Peer, Site, topic
from processes import Failure, Process, free_port, wait_for
from table import Pair
from wire import Simulator, Window
from workload import Workload

T = TypeVar("T")
Measure = Callable[["Bench", Gateway, Workload], T]

SETTLING = 1.0


class Trial:
    # Each of these is there once it has been started.
    publisher: Publisher
    listener: Listener
    daemon: Process

    def __init__(self, multidrop: Path, gateway: Gateway, workload: Workload, cleanup: ExitStack) -> None:
        self.gateway = gateway
        self.workload = workload
        self._cleanup = cleanup
        self._browser: Browser | None = None
        folder = Path(cleanup.enter_context(tempfile.TemporaryDirectory(prefix="multidrop-bench-")))
        self.site = Site(folder, free_port(), free_port())
        self.config = gateway.write_config(workload, self.site)
        self.simulator = Simulator(multidrop, folder, workload.lines)
        cleanup.callback(self.simulator.process.stop)

    def start(self) -> None:
        """Returns once every station has been heard from and the start is over."""
        self.start_broker()
        self.start_gateway()
        self.wait_for_all(self.workload.stations, "state")
        if self.workload.page_open:
            self._browser = Browser(self.site.http_port, self.workload.stations[0])
        time.sleep(SETTLING)

    def start_broker(self) -> None:
        self._cleanup.callback(start_broker(self.site.folder, self.site.broker_port).stop)
        self.publisher = Publisher(self.site.broker_port)
        self._cleanup.callback(self.publisher.close)
        self.listener = Listener(self.site.folder, self.site.broker_port, self.publisher)
        self._cleanup.callback(self.listener.process.stop)

    def start_gateway(self) -> None:
        self.daemon = Process(self.gateway.command_line(self.config), self.site.folder / "gateway.log")
        self._cleanup.callback(self.daemon.stop)

    def stop_gateway(self) -> None:
        self.daemon.check()
        if self._browser:
            self._browser.close()
        self.daemon.stop()

    def watch(self, seconds: float) -> Window:
        """Does nothing for so long."""
        start = time.monotonic()
        time.sleep(seconds)
        return Window(start, time.monotonic())

    def heard(self, leaf: str, window: Window | None = None) -> list[Message]:
        """The messages on that topic of any station."""
        return [
            message
            for message in self.listener.messages()
            if message.topic.endswith(f"/{leaf}") and (window is None or message.time in window)
        ]

    def wait_for_all(
        self, stations: Iterable[str], leaf: str, payload: str | None = None, since: float = 0
    ) -> None:
        wanted = {topic(station, leaf) for station in stations}

        def all_heard() -> bool:
            self.daemon.check()
            heard = self.heard(leaf, Window(since, math.inf))
            return wanted <= {each.topic for each in heard if payload in (None, each.payload)}

        wait_for(all_heard, f"{self.gateway.name} to publish each station's {leaf}", pause=0.2)

    def forecast(self) -> Any:
        """What `multidrop check` says of each bus."""
        command: list[str | Path] = [self.gateway.binary, "check", "--json", "-c", self.config]
        checked = subprocess.run(command, capture_output=True, encoding="utf-8")
        if checked.returncode != 0:
            raise Failure(f"check refuses the config: {' '.join(checked.stderr.splitlines())}")
        return json.loads(checked.stdout)["buses"]


@dataclass(frozen=True)
class Bench:
    """What every case is given."""

    multidrop: Multidrop
    peer: Peer | None
    seconds: float  # The usual length of a measurement.
    states: int  # The length of the outage.
    _results: dict[object, object] = field(default_factory=dict)

    @contextmanager
    def trial(self, gateway: Gateway, workload: Workload) -> Iterator[Trial]:
        with ExitStack() as cleanup:
            yield Trial(self.multidrop.binary, gateway, workload, cleanup)

    def ours(self, measure: Measure[T], workload: Workload) -> T:
        return self._once(measure, self.multidrop, workload)

    def both(self, measure: Measure[T], workload: Workload) -> Pair[T]:
        ours = self.ours(measure, workload)
        without_page = replace(workload, page_open=False)  # The peer has none.
        return Pair(ours, self._once(measure, self.peer, without_page) if self.peer else None)

    def _once(self, measure: Measure[T], gateway: Gateway, workload: Workload) -> T:
        """Cases that need the same measurement share it."""
        key = measure, gateway, repr(workload)
        if key not in self._results:
            self._results[key] = measure(self, gateway, workload)
        return cast(T, self._results[key])
