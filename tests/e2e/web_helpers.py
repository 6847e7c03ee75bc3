"""What the tests of the HTTP side have in common."""

import contextlib
import http.client
import json
from dataclasses import dataclass

from harness import PATIENCE, free_port, is_listening, wait_until


@dataclass(frozen=True)
class Answer:
    status: int
    headers: http.client.HTTPMessage
    text: str

    @property
    def value(self):
        return json.loads(self.text)


class Site:
    """A port for a daemon's `http`, and a client of it."""

    def __init__(self):
        self.port = free_port()
        self.config = {"http": {"listen": f"127.0.0.1:{self.port}"}}
        self.url = f"http://127.0.0.1:{self.port}/"

    def connections(self):
        """How many the server has accepted and not closed: only those have an inode."""
        with open("/proc/net/tcp", encoding="ascii") as table:
            rows = [line.split() for line in table]
        # The table is read in pieces while it changes, so a row can come twice.
        return len(
            {row[9] for row in rows if row[1].endswith(f":{self.port:04X}") and row[3] == "01"} - {"0"}
        )

    def ask(self, path, method="GET", body=None, **headers):
        with contextlib.closing(http.client.HTTPConnection("127.0.0.1", self.port, PATIENCE)) as connection:
            connection.request(method, path, body, headers)
            response = connection.getresponse()
            return Answer(response.status, response.headers, response.read().decode())

    def wait_for(self, path, condition):
        """Returns the first answer that meets the condition."""

        def look():
            answer = self.ask(path)
            return "event loop does not answer" not in answer.text and condition(answer) and answer

        wait_until(lambda: is_listening(self.port), "the daemon to listen for HTTP")
        return wait_until(look, lambda: f"another answer on {path} than {self.ask(path).text}")

    def wait_for_text(self, path, text):
        return self.wait_for(path, lambda answer: text in answer.text)
