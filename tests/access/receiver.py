"""Where the tests' webhooks go."""

import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


class Receiver(ThreadingHTTPServer):
    """A LIMS on loopback. It answers with `statuses` in turn, and then with 204. A pair has a Retry-After too."""

    def __init__(self, tls=None):
        super().__init__(("127.0.0.1", 0), _Recorder)
        if tls:
            self.socket = tls.wrap_socket(self.socket, server_side=True)
        self.host = f"127.0.0.1:{self.server_port}"
        self.url = f"{'https' if tls else 'http'}://{self.host}/hook?lab=1"
        self.messages, self.statuses = [], []
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()


class _Recorder(BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers["Content-Length"]))
        self.server.messages.append((self.path, dict(self.headers), body))
        answer = self.server.statuses.pop(0) if self.server.statuses else 204
        status, retry_after = answer if isinstance(answer, tuple) else (answer, None)
        self.send_response(status)
        if retry_after:
            self.send_header("Retry-After", retry_after)
        self.send_header("Location", "/redirected")
        self.end_headers()

    def log_message(self, *_):
        pass
