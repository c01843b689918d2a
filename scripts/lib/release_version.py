"""Prints the version in META.json, or fails if a control file disagrees with it."""

import json
import re
import sys
from pathlib import Path


def release_version(root: Path) -> str:
    meta = json.loads((root / "META.json").read_text(encoding="utf-8"))
    for control in root.glob("*.control"):
        found = re.search(r"default_version = '(.+)'", control.read_text(encoding="utf-8"))
        listed = meta["provides"].get(control.stem, {}).get("version", "")
        if found is None or listed != meta["version"] or not listed.startswith(f"{found[1]}."):
            sys.exit(f"META.json and {control.name} disagree on the version")
    return str(meta["version"])


if __name__ == "__main__":
    print(release_version(Path(sys.argv[1])))
