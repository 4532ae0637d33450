"""Headless Firefox, driven by its own Marionette protocol. Playwright can drive only its own build of Firefox."""

import json
import shutil
import socket
import subprocess
import time
from contextlib import contextmanager

import pytest


@contextmanager
def firefox(profile):
    """Yields a function that sends a WebDriver command and returns its value."""
    if not (program := shutil.which("firefox-esr") or shutil.which("firefox")):
        pytest.skip("needs Firefox on PATH")
    profile.mkdir()
    (profile / "user.js").write_text('user_pref("marionette.port", 0);')  # any that is free
    command = [program, "--headless", "--marionette", "--no-remote", "--profile", profile]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        try:
            with socket.create_connection(("127.0.0.1", _port(profile)), 120) as link, link.makefile("rb") as answers:

                def send(name, **arguments):
                    message = json.dumps([0, 1, f"WebDriver:{name}", arguments]).encode()
                    link.sendall(b"%d:%b" % (len(message), message))
                    _, _, error, result = _read(answers)
                    assert not error, error
                    return result.get("value")

                _read(answers)  # its greeting
                send("NewSession")
                yield send
        finally:
            process.terminate()


def _port(profile):
    file = profile / "MarionetteActivePort"
    for _ in range(600):
        if file.exists() and (text := file.read_text()):
            return int(text)
        time.sleep(0.1)
    pytest.fail("Firefox did not start")


def _read(answers):
    length = b"".join(iter(lambda: answers.read(1) or b":", b":"))
    return json.loads(answers.read(int(length)))
