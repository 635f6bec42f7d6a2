"""Headless Chromium, driven through its debugging pipe."""

import base64
import json
import os
import select
import shutil
import subprocess
from dataclasses import dataclass, field

from tests.support import require

_NAMES = ("chromium", "chromium-browser", "google-chrome")
_PATIENCE_SECONDS = 120
_FLAGS = (
    "--headless", "--no-sandbox", "--disable-gpu", "--no-first-run", "--remote-debugging-pipe",
    "--disable-background-networking", "--disable-component-update", "--disable-dev-shm-usage",
    "--host-resolver-rules=MAP * ~NOTFOUND", "--no-proxy-server", "--window-size=1280,900",
)  # fmt: skip
_MEASURE = """({
    text: document.body.innerText,
    overflow: document.documentElement.scrollWidth - document.documentElement.clientWidth,
    pictures: [...document.querySelectorAll('figure > svg')].map(svg => svg.getBoundingClientRect().height),
})"""


@dataclass
class Page:
    """`requests` are those for anything but the page itself and its own data; `pictures` are heights."""

    errors: list = field(default_factory=list)
    requests: list = field(default_factory=list)
    text: str = ""
    overflow: int = 0
    pictures: list = field(default_factory=list)
    pdf: bytes = b""


def open_in_browser(path, folder):
    """Load an HTML file at desktop width and print it. `folder` takes the browser's profile."""
    program = next(filter(None, map(shutil.which, _NAMES)), None)
    require(program and os.name == "posix", "Chromium")
    # Chromium reads commands from descriptor 3, and answers on 4.
    command = ["sh", "-c", 'exec "$@" 3<&0 4>&1 </dev/null >/dev/null 2>&1', "sh", program, *_FLAGS]
    command += [f"--user-data-dir={folder / 'profile'}", "about:blank"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0) as process:
        try:
            browser = _Browser(process)
            page = browser.visit(path.resolve().as_uri())
            browser.send("Browser.close")
            process.wait(_PATIENCE_SECONDS)
            return page
        finally:
            process.kill()


class _Browser:
    def __init__(self, process):
        self.process, self.unread, self.events, self.session, self.count = process, b"", [], None, 0

    def visit(self, address):
        target = self.call("Target.createTarget", url="about:blank")["targetId"]
        self.session = self.call("Target.attachToTarget", targetId=target, flatten=True)["sessionId"]
        for domain in ("Page", "Runtime", "Log", "Network"):
            self.call(f"{domain}.enable")
        self.events.clear()
        self.call("Page.navigate", url=address)
        while not self.named("Page.loadEventFired"):
            self.receive()
        page = Page(
            **self.call("Runtime.evaluate", expression=_MEASURE, returnByValue=True)["result"]["value"]
        )
        page.pdf = base64.b64decode(self.call("Page.printToPDF")["data"])
        page.errors = [*self.named("Runtime.exceptionThrown"), *self.named("Runtime.consoleAPICalled")]
        page.errors += [
            log for log in self.named("Log.entryAdded") if log["entry"]["level"] in ("error", "warning")
        ]
        asked = [sent["request"]["url"] for sent in self.named("Network.requestWillBeSent")]
        page.requests = [url for url in asked if url != address and not url.startswith("data:")]
        self.session = None
        return page

    def named(self, method):
        return [event["params"] for event in self.events if event.get("method") == method]

    def send(self, method, **parameters):
        self.count += 1
        message = {"id": self.count, "method": method, "params": parameters}
        message |= {"sessionId": self.session} if self.session else {}
        self.process.stdin.write(json.dumps(message).encode() + b"\0")

    def call(self, method, **parameters):
        self.send(method, **parameters)
        while (answer := self.receive()).get("id") != self.count:
            pass
        assert "error" not in answer, answer
        return answer["result"]

    def receive(self):
        while b"\0" not in self.unread:
            assert select.select([self.process.stdout], [], [], _PATIENCE_SECONDS)[0], "Chromium is silent"
            chunk = self.process.stdout.read(1 << 20)
            assert chunk, "Chromium ended"
            self.unread += chunk
        message, self.unread = self.unread.split(b"\0", 1)
        self.events.append(json.loads(message))
        return self.events[-1]
