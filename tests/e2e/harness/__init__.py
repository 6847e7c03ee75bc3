"""Real processes for end-to-end tests. The fixtures that own them are in conftest.py."""

from .broker import Broker
from .client import Client, Message
from .daemon import BINARY, REPOSITORY, Daemon, run_multidrop
from .faketime import faked_clock
from .ports import free_port, is_listening
from .process import Process, find_program
from .simulator import Simulator
from .waiting import WAIT_TIMEOUT, wait_until

__all__ = [
    "BINARY",
    "REPOSITORY",
    "WAIT_TIMEOUT",
    "Broker",
    "Client",
    "Daemon",
    "Message",
    "Process",
    "Simulator",
    "faked_clock",
    "find_program",
    "free_port",
    "is_listening",
    "run_multidrop",
    "wait_until",
]
