"""A web server on loopback that serves one file by byte range, and can be told to misbehave."""

import random
import re
import threading
import time
from collections import Counter
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


class RangeServer(ThreadingHTTPServer):
    """`fault` is "no ranges", "short", "no body", "hang up", "busy" or None.

    It spoils at most `faults_left` requests, and of those a `share`, chosen by a seed that does not depend on their
    order. `requests` has the bytes sent in each reply, and `asked` the path and the range of each request.
    If `link` is set, the file's own path redirects to `/LINK`, and only the present link is served.
    """

    request_queue_size = 128

    def __init__(self, path, delay=0.0):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.path, self.delay, self.tag, self.headers, self.link = path, delay, "1", {}, None
        self.fault, self.faults_left, self.share, self.spoiled = None, 10**9, 1.0, 0
        self.requests, self.asked = [], []
        self.url = f"http://127.0.0.1:{self.server_port}/{path.name}"
        self._lock, self._repeats = threading.Lock(), Counter()

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()

    def fault_for(self, path, span):
        with self._lock:
            self.asked.append((path, span))
            self._repeats[span] += 1
            if self.fault and self.faults_left and random.Random(f"{span} {self._repeats[span]}").random() < self.share:
                self.faults_left, self.spoiled = self.faults_left - 1, self.spoiled + 1
                return self.fault
        return None

    def handle_error(self, *_):
        pass  # the client has hung up


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server, size, path = self.server, self.server.path.stat().st_size, self.path.partition("?")[0][1:]
        time.sleep(server.delay)
        first, last = map(int, re.findall(r"\d+", self.headers["Range"]))
        if (fault := server.fault_for(path, (first, last + 1))) == "hang up":
            return
        if fault == "busy":
            self._reply(503, server.headers)
        elif server.link and path == server.path.name:
            self._reply(302, {"Location": f"/{server.link}"})
        elif path != (server.link or server.path.name):
            self._reply(403 if server.link else 404, {})
        else:
            first, last = (0, size) if fault == "no ranges" else (first, last)
            with server.path.open("rb") as stream:
                stream.seek(first)
                data = stream.read(last + 1 - first)
            sent = {"short": data[: len(data) // 2], "no body": b""}.get(fault, data)
            server.requests.append(len(sent))
            headers = {"Content-Range": f"bytes {first}-{first + len(data) - 1}/{size}", "ETag": server.tag}
            self._reply(200 if fault == "no ranges" else 206, headers | server.headers | {"Content-Length": len(data)})
            self.wfile.write(sent)

    def _reply(self, status, headers):
        self.send_response_only(status)
        for key, value in headers.items():
            if value is not None:
                self.send_header(key, str(value))
        self.end_headers()

    def log_message(self, *_):
        pass
