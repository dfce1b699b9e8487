"""Private PostgreSQL, Redis and nginx servers, from the system's packages."""

import os
import shutil
import signal
import socket
import subprocess
import tempfile
from pathlib import Path

import psycopg
import redis

from tests import tools
from tests.services import wait_until


def _answers(probe, errors):
    try:
        probe()
    except errors:
        return False
    return True


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as free:
        return free.getsockname()[1]


def self_signed(folder):
    """The paths of a certificate for 127.0.0.1 and of its key."""
    certificate, key = folder / "certificate.pem", folder / "key.pem"
    request = "req -x509 -nodes -newkey ec -pkeyopt ec_paramgen_curve:P-256 -subj /CN=test"
    command = [tools.program("openssl"), *request.split(), "-addext", "subjectAltName=IP:127.0.0.1"]
    subprocess.run([*command, "-keyout", key, "-out", certificate], check=True, capture_output=True)
    return certificate, key


class Postgres:
    """It listens on a socket in a folder of its own."""

    def __init__(self):
        debian = sorted(Path("/usr/lib/postgresql").glob("*/bin"))
        self.programs = debian[-1] if debian else Path(tools.program("initdb")).parent
        self.folder = Path(tempfile.mkdtemp(prefix="bubblecall-postgres-"))
        self.options = {"cwd": self.folder, "stdout": subprocess.DEVNULL}
        if os.geteuid() == 0:  # PostgreSQL refuses to run as root
            shutil.chown(self.folder, "nobody")
            self.options["user"] = "nobody"
        command = [self.programs / "initdb", "--no-sync", "--auth=trust", "--username=test", "--encoding=UTF8", "data"]
        subprocess.run(command, check=True, **self.options)
        self.databases = 0
        self.start()

    def start(self):
        command = [self.programs / "postgres", "-D", "data", "-F", "-h", "", "-k", self.folder]
        self.process = subprocess.Popen(command, stderr=subprocess.DEVNULL, **self.options)
        wait_until(lambda: _answers(lambda: self._execute("SELECT 1"), psycopg.OperationalError), "PostgreSQL")

    def stop(self):
        self.process.send_signal(signal.SIGINT)
        self.process.wait()

    def remove(self):
        self.stop()
        shutil.rmtree(self.folder)

    def new_database(self):
        """The URL of an empty database."""
        self.databases += 1
        self._execute(f"CREATE DATABASE test{self.databases}")
        return f"postgresql://test@/test{self.databases}?host={self.folder}"

    def _execute(self, statement):
        with psycopg.connect(host=self.folder, user="test", dbname="postgres", autocommit=True) as connection:
            connection.execute(statement)


class Redis:
    """It listens on a free loopback port, and forgets everything when it is killed."""

    def __init__(self, folder, *, tls=False):
        self.folder, port = folder, free_port()
        self.url, self.options = f"redis://127.0.0.1:{port}/0", ["--port", str(port)]
        if tls:
            self.certificate, key = self_signed(folder)
            self.url = f"rediss://127.0.0.1:{port}/0"
            self.options = ["--port", "0", "--tls-port", str(port), "--tls-auth-clients", "no"]
            self.options += ["--tls-cert-file", self.certificate, "--tls-key-file", key]
        self.client = redis.Redis.from_url(self.url, **({"ssl_ca_certs": self.certificate} if tls else {}))
        self.start()

    def start(self):
        command = [tools.program("redis-server"), "--bind", "127.0.0.1", "--save", "", *self.options]
        self.process = subprocess.Popen(command, cwd=self.folder, stdout=subprocess.DEVNULL)
        wait_until(lambda: _answers(self.client.ping, redis.ConnectionError), "Redis")

    def kill(self):
        self.process.kill()
        self.process.wait()


class Nginx:
    """It ends TLS on a free loopback port. `locations` name the service as 127.0.0.1:8000, which becomes `upstream`."""

    def __init__(self, folder, locations):
        self.port, self.upstream, (self.certificate, key) = free_port(), free_port(), self_signed(folder)
        self.url, self.log_path = f"https://127.0.0.1:{self.port}", folder / "access.log"
        kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
        (folder / "nginx.conf").write_text(f"""
            daemon off; master_process off; pid nginx.pid; events {{}}
            http {{
                log_format short '$request_method $uri $status $http_upload_offset';
                access_log {self.log_path} short;
                {" ".join(f"{kind}_temp_path {folder / kind};" for kind in kinds)}
                server {{
                    listen 127.0.0.1:{self.port} ssl; ssl_certificate {self.certificate}; ssl_certificate_key {key};
                    {locations.replace("127.0.0.1:8000", f"127.0.0.1:{self.upstream}")}
                }}
            }}""")
        nginx = shutil.which("nginx") or tools.installed("/usr/sbin/nginx")
        self.process = subprocess.Popen([nginx, "-p", folder, "-c", "nginx.conf", "-e", "error.log"])
        wait_until(self._listens, "nginx")

    def requests(self):
        """Each as its method, path, status and Upload-Offset."""
        return [tuple(line.split(" ")) for line in self.log_path.read_text().splitlines()]

    def stop(self):
        self.process.terminate()
        self.process.wait()

    def _listens(self):
        assert self.process.poll() is None
        return _answers(lambda: socket.create_connection(("127.0.0.1", self.port)).close(), OSError)
