"""Private PostgreSQL and Redis servers, from the system's packages."""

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

    def __init__(self, folder):
        with socket.create_server(("127.0.0.1", 0)) as free:
            self.port = free.getsockname()[1]
        self.folder, self.url = folder, f"redis://127.0.0.1:{self.port}/0"
        self.client = redis.Redis.from_url(self.url)
        self.start()

    def start(self):
        command = [tools.program("redis-server"), "--bind", "127.0.0.1", "--port", str(self.port), "--save", ""]
        self.process = subprocess.Popen(command, cwd=self.folder, stdout=subprocess.DEVNULL)
        wait_until(lambda: _answers(self.client.ping, redis.ConnectionError), "Redis")

    def kill(self):
        self.process.kill()
        self.process.wait()
