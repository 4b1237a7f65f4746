"""A base image for a machine that can pull none: Debian's Python, and the wheels beside it."""

import hashlib
import subprocess
import sys
import tempfile
from pathlib import Path

from docker.errors import APIError, ImageNotFound

ROOT = Path(__file__).parents[2]
OFFICIAL = "python:3.11-slim"


def base_image(engine):
    """The official base if the engine has it, or else a stand-in, which takes root to make."""
    pins = (ROOT / "constraints.txt").read_bytes() + (ROOT / "pyproject.toml").read_bytes()
    stand_in = f"bucketsim-stand-in:{hashlib.sha256(pins).hexdigest()[:12]}"
    for name in (OFFICIAL, stand_in):
        try:
            engine.images.get(name)
        except (ImageNotFound, APIError):
            continue
        return name
    with tempfile.TemporaryDirectory() as scratch:
        tree, archive = Path(scratch, "tree"), Path(scratch, "tree.tar")
        _run(
            "debootstrap",
            "--variant=minbase",
            "--include=python3-venv,libstdc++6",
            "bookworm",
            tree,
        )
        wheels = "-q", "-w", tree / "wheels", "-c", ROOT / "constraints.txt"
        _run(sys.executable, "-m", "pip", "wheel", *wheels, f"{ROOT}[simpy,fmu]", "hatchling")
        (tree / "etc/pip.conf").write_text(
            "[global]\nno-index = true\nfind-links = /wheels\n", "utf-8"
        )
        _run("tar", "-cf", archive, "-C", tree, "--exclude=*.deb", ".")
        engine.api.import_image_from_file(str(archive), *stand_in.split(":"))
    return stand_in


def _run(*words):
    subprocess.run(list(map(str, words)), check=True, stdout=subprocess.DEVNULL)
