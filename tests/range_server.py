"""A web server on loopback that serves one file by byte range, and can be told to misbehave."""

import re
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


class RangeServer(ThreadingHTTPServer):
    """`fault` is "no ranges", "short", "busy" or None; `faults_left` counts the requests that it still spoils."""

    def __init__(self, path, delay=0.0):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.path, self.delay, self.tag = path, delay, "1"
        self.fault, self.faults_left, self.requests = None, 10**9, []
        self.url = f"http://127.0.0.1:{self.server_port}/{path.name}"

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()

    def handle_error(self, *_):
        pass  # the client has hung up


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server, size = self.server, self.server.path.stat().st_size
        time.sleep(server.delay)
        fault, server.faults_left = server.faults_left > 0 and server.fault, server.faults_left - 1
        if fault == "busy" or self.path.partition("?")[0] != f"/{server.path.name}":
            self.send_error(503 if fault == "busy" else 404)
            return
        first, last = (0, size) if fault == "no ranges" else map(int, re.findall(r"\d+", self.headers["Range"]))
        with server.path.open("rb") as stream:
            stream.seek(first)
            data = stream.read(last + 1 - first)
        server.requests.append(len(data))
        self.send_response(200 if fault == "no ranges" else 206)
        self.send_header("Content-Range", f"bytes {first}-{first + len(data) - 1}/{size}")
        self.send_header("Content-Length", str(len(data)))
        self.send_header("ETag", server.tag)
        self.end_headers()
        self.wfile.write(data[: len(data) // 2] if fault == "short" else data)

    def log_message(self, *_):
        pass
