"""Chromium and Firefox without a screen, driven by WebDriver BiDi. They reach no network."""

import base64
import contextlib
import itertools
import json
import os
import re
import shutil
import signal
import subprocess
import tempfile
import time
from pathlib import Path

import matplotlib

PROGRAMS = {"chromium": ("chromedriver",), "firefox": ("firefox-esr", "firefox")}
_SECONDS = 120
_PORT = re.compile(r"(?:successfully on port |ws://127.0.0.1:)(\d+)\D")
_CHROMIUM_FLAGS = [
    "--headless",
    "--hide-scrollbars",
    "--disable-gpu",
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
    "--host-resolver-rules=MAP * ~NOTFOUND",
]
_FIREFOX_SETTINGS = {"network.dns.disabled": True, "network.proxy.type": 0, "ui.useOverlayScrollbars": 1}


def program_of(browser):
    return next(filter(None, map(shutil.which, PROGRAMS[browser])), None)


class Browser:
    """One tab."""

    def __init__(self, socket, capabilities):
        self._socket, self._numbers = socket, itertools.count(1)
        self.command("session.new", capabilities={"alwaysMatch": capabilities})
        self._tab = self.command("browsingContext.getTree")["contexts"][0]["context"]

    def command(self, method, **parameters):
        number = next(self._numbers)
        self._socket.send(json.dumps({"id": number, "method": method, "params": parameters}))
        while (reply := json.loads(self._socket.recv(_SECONDS))).get("id") != number:
            pass
        assert reply["type"] == "success", reply
        return reply["result"]

    def _in_tab(self, method, **parameters):
        return self.command(f"browsingContext.{method}", context=self._tab, **parameters)

    def resize(self, width):
        self._in_tab("setViewport", viewport={"width": width, "height": 800})
        self.run("await Promise.allSettled([...document.images].map((image) => image.decode()))")

    def show(self, path, width):
        self.resize(width)
        self._in_tab("navigate", url=Path(path).as_uri(), wait="complete")
        self.run("await document.fonts.ready")

    def run(self, script):
        """What the body of an asynchronous function returns."""
        expression = f"(async () => {{{script}}})().then((value) => JSON.stringify(value ?? null))"
        done = self.command(
            "script.evaluate", expression=expression, target={"context": self._tab}, awaitPromise=True
        )
        assert done["type"] == "success", done
        return json.loads(done["result"]["value"])

    def screenshot(self, **box):
        """The PNG of a part of the page, given by x, y, width and height."""
        done = self._in_tab("captureScreenshot", origin="document", clip={"type": "box", **box})
        return base64.b64decode(done["data"])

    def on_a4(self):
        """The PDF that printing gives, at full size."""
        return base64.b64decode(
            self._in_tab("print", page={"width": 21, "height": 29.7}, shrinkToFit=False)["data"]
        )


def _with_one_font(folder):
    """An environment in which the only font is a wide one that has no mathematics."""
    (folder / "fonts").mkdir()
    shutil.copy(Path(matplotlib.get_data_path()) / "fonts" / "ttf" / "DejaVuSerif.ttf", folder / "fonts")
    settings = f"<fontconfig><dir>{folder}/fonts</dir><cachedir>{folder}/cache</cachedir></fontconfig>"
    (folder / "fonts.conf").write_text(settings)
    return {"FONTCONFIG_FILE": str(folder / "fonts.conf")}


def _launch(browser, folder):
    """The program's arguments, and the capabilities of its session."""
    if browser == "chromium":
        flags = [*_CHROMIUM_FLAGS, *(["--no-sandbox"] if os.geteuid() == 0 else [])]
        return ["--port=0"], {"goog:chromeOptions": {"args": flags}}
    settings = (f'user_pref("{key}", {json.dumps(value)});' for key, value in _FIREFOX_SETTINGS.items())
    (folder / "user.js").write_text("\n".join(settings))
    return ["--headless", "--profile", folder, "--remote-debugging-port=0"], {}


def _announced_port(process, log):
    deadline = time.monotonic() + _SECONDS
    while not (announced := _PORT.search(log.read_text(errors="replace"))):
        assert process.poll() is None, log.read_text(errors="replace")
        assert time.monotonic() < deadline, "the browser did not start"
        time.sleep(0.05)
    return announced[1]


@contextlib.contextmanager
def opened(browser, has_fonts=False):
    """A browser with a profile of its own. Unless it `has_fonts`, it sees none of this machine's."""
    from websockets.sync.client import connect

    with contextlib.ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True)))
        arguments, capabilities = _launch(browser, folder)
        fonts = {} if has_fonts else _with_one_font(folder)
        process = subprocess.Popen(
            [program_of(browser), *arguments],
            env={**os.environ, "HOME": str(folder), "TMPDIR": str(folder), **fonts},
            stdout=stack.enter_context((folder / "log").open("w")),
            stderr=subprocess.STDOUT,
            start_new_session=True,
        )
        stack.enter_context(process)
        stack.callback(os.killpg, process.pid, signal.SIGKILL)
        address = f"ws://127.0.0.1:{_announced_port(process, folder / 'log')}/session"
        socket = stack.enter_context(connect(address, max_size=None, proxy=None, ping_interval=None))
        yield Browser(socket, capabilities)
