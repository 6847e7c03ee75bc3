"""Runs a program on a wall clock of the test's own."""

import os
from pathlib import Path


def faked_clock(**settings):
    """The environment for libfaketime, with its `settings`."""
    return {
        "LD_PRELOAD": str(next(Path("/usr/lib").glob("*/faketime/libfaketimeMT.so.1"))),
        "FAKETIME_DONT_FAKE_MONOTONIC": "1",
        "FAKETIME_FORCE_MONOTONIC_FIX": "0",
        "ASAN_OPTIONS": "verify_asan_link_order=0",
        # It takes over timed waits, so ThreadSanitizer does not see them release their mutex.
        "TSAN_OPTIONS": os.environ.get("TSAN_OPTIONS", "") + " report_mutex_bugs=0 detect_deadlocks=0",
        **settings,
    }
