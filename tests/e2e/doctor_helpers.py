"""Runs `multidrop doctor` on a daemon's config, whether or not that daemon has been started."""

import json

from harness import run_multidrop

# A reply that comes before its request could have left is skipped once others have come later, as they do
# on a busy machine. So each latency is at least the time that a read would take on the wire.
FAST = "9600 8E1 unpaced"
ARGON = f"gas {FAST} argon=azbil-mpc@1,frozen,flow=12.34,latency=25ms"
OVEN = f"limits {FAST} oven=yokogawa-mvhk@2,protocol=modbus-rtu,frozen,pv=25,latency=10ms"


class Report:
    def __init__(self, result):
        assert result.stdout.startswith("{"), result.stderr
        document = json.loads(result.stdout)
        self.status = result.returncode
        self.findings = document["findings"]
        self.next = document["next"]
        self.problems = {(each["name"], each["code"]) for each in self.findings if each["level"] == "problem"}
        assert document["ok"] == (self.status == 0) == (not self.problems), result.stdout
        print(result.stdout)

    def text(self, code, name=None):
        """What was found and what to do, for each finding with that code."""
        return "\n".join(
            f"{each['level']}: {each['text']}; {each.get('advice', '')}"
            for each in self.findings
            if each["code"] == code and name in (None, each["name"])
        )

    @property
    def codes(self):
        """Of the problems."""
        return {code for _, code in self.problems}


def doctor(gateway, *arguments, **options):
    return Report(
        run_multidrop("doctor", "-c", gateway.config_file, "--json", *arguments, timeout=120, **options)
    )
