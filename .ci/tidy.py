"""Runs clang-tidy on each source file of a build, or on those named: tidy.py BUILD_FOLDER [FILE...]

A file is skipped if it has passed with the same tool, checks, flags and included text.
"""

import functools
import hashlib
import json
import os
import shlex
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PASSES = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "multidrop/clang-tidy"
TIDY = "clang-tidy-14"


@functools.cache
def digest(path: str) -> bytes:
    return hashlib.sha256(Path(path).read_bytes()).digest()


def source_flags(command: str) -> list[str]:
    """What of a g++ command decides how the source reads."""
    return [word for word in shlex.split(command) if word.startswith(("-D", "-I", "-std="))]


def fingerprint(source: str, flags: list[str]) -> str:
    rule = subprocess.check_output(["g++", "-M", *flags, source], text=True)
    config = subprocess.check_output([TIDY, "--dump-config", source, "--"])
    total = hashlib.sha256(config + " ".join([source, *flags]).replace(str(ROOT), "").encode())
    for path in [f"/usr/bin/{TIDY}", __file__, *shlex.split(rule.replace("\\\n", ""))[1:]]:
        total.update(digest(path))
    return total.hexdigest()


def passes(source: str, command: str) -> bool:
    flags = source_flags(command)
    record = PASSES / fingerprint(source, flags)
    if record.exists():
        return True
    result = subprocess.run([TIDY, "--quiet", source, "--", *flags], capture_output=True, text=True)
    if result.returncode != 0:
        print(result.stdout, result.stderr, flush=True)
        return False
    record.touch()
    return True


def main(build: str, *named: str) -> int:
    entries = json.loads(Path(build, "compile_commands.json").read_text())
    commands = {entry["file"]: entry["command"] for entry in entries}
    written = [file for file in commands if Path(build).resolve() not in Path(file).parents]
    sources = [str(Path(file).resolve()) for file in named] or written
    PASSES.mkdir(parents=True, exist_ok=True)
    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        results = list(pool.map(lambda source: passes(source, commands[source]), sources))
    print(f"clang-tidy: {results.count(True)} of {len(results)} files are clean")
    return 0 if results and all(results) else 1


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
