"""Checks that no name can have two definitions in one program: structure.py [ROOT]

A linker picks one of two such definitions without a word. Three things rule them out:

1. All of a part's code is in the part's own namespace, so two parts cannot define the same name.
2. The build compiles each part as one unit, so a part that defines a name twice does not compile.
3. All headers compile together, which covers those that no source of their own part includes.

This script checks the first and the third. It also checks that only one folder knows the MQTT client.
"""

import re
import subprocess
import sys
from pathlib import Path

# The parts that CMakeLists.txt does not name with add_part. A fuzz target is a program of one file.
OTHER_NAMESPACES = {
    "base": "multidrop",
    "daemon/outlets": "multidrop::outlets",
    "tools": "multidrop::tools",
    "support": "multidrop::test",
}
EXEMPT = ("tools/main.cpp", "tests/fuzz/")
PAHO_FOLDER = "daemon/outlets/mqtt/paho/"

COMMENT_OR_DIRECTIVE = re.compile(r"^(//|#).*$", re.MULTILINE)
# clang-format puts a namespace's first and last line at the margin, and names it on the last.
NAMESPACE = re.compile(r"^namespace ([\w:]+) \{$.*?^\}  // namespace \1$", re.MULTILINE | re.DOTALL)
FORWARD_DECLARATION = re.compile(r"^(namespace [\w:]+ \{\n)?(class|struct) \w+;(?(1)\n\})$", re.MULTILINE)


def namespaces_by_folder(root: Path) -> dict[str, str]:
    parts = re.findall(r"^add_part\((\w+) (\S+)", (root / "CMakeLists.txt").read_text(), re.MULTILINE)
    return {folder: f"multidrop::{name}" for name, folder in parts} | OTHER_NAMESPACES


def owner_of(name: str, namespaces: set[str]) -> str:
    """The part that a namespace belongs to: multidrop::log is base's, and multidrop::bus is not."""
    return max(["", *(known for known in namespaces if f"{name}::".startswith(f"{known}::"))], key=len)


def namespace_errors(file: str, text: str, namespaces: dict[str, str]) -> list[str]:
    folders = [folder for folder in namespaces if file.removeprefix("tests/").startswith(f"{folder}/")]
    if not folders:
        return [f"{file}: is in no part; add its folder to CMakeLists.txt"]
    wanted = namespaces[max(folders, key=len)]

    code = FORWARD_DECLARATION.sub("", COMMENT_OR_DIRECTIVE.sub("", text))
    opened = [match[1] for match in NAMESPACE.finditer(code)]
    # In base, which has the outer namespace, a nested one could be another part's.
    opened += [f"{wanted}::{name}" for name in re.findall(r"^namespace (\w+) \{", code, re.MULTILINE)]
    errors = [
        f"{file}: opens namespace {name}, but its part's is {wanted}"
        for name in opened
        if owner_of(name, set(namespaces.values())) != wanted
    ]
    if NAMESPACE.sub("", code).strip():
        errors.append(f"{file}: has code outside namespace {wanted}")
    return errors


def header_errors(root: Path, headers: list[str]) -> list[str]:
    result = subprocess.run(
        ["g++", "-std=c++23", "-fsyntax-only", f"-I{root}", '-DMULTIDROP_VERSION=""', "-xc++", "-"],
        input="".join(f'#include "{header}"\n' for header in headers),
        capture_output=True,
        text=True,
    )
    return [f"the headers do not compile together:\n{result.stderr}"] if result.returncode != 0 else []


def main(folder: str = str(Path(__file__).resolve().parents[1])) -> int:
    root = Path(folder)
    namespaces = namespaces_by_folder(root)
    sources = {
        str(path.relative_to(root)): path.read_text("utf-8")
        for top in sorted(root.iterdir())
        if not top.name.startswith(("build", "."))
        for path in sorted(top.rglob("*"))
        if path.suffix in (".h", ".cpp")
    }

    errors = header_errors(root, [file for file in sources if file.endswith(".h")])
    for file, text in sources.items():
        if not file.startswith(EXEMPT):
            errors += namespace_errors(file, text, namespaces)
        if not file.removeprefix("tests/").startswith(PAHO_FOLDER) and re.search(
            r"paho|#include <(mqtt/|MQTT)", text, re.IGNORECASE
        ):
            errors.append(f"{file}: knows the MQTT client, which belongs in {PAHO_FOLDER}")

    print("\n".join(errors) or f"structure: {len(sources)} files are in order")
    return 1 if errors else 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
