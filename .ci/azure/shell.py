"""Runs a script whose `az` is bin/az, and answers and records its calls."""

import os
import select
import signal
import socket
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from call import Call
from common import AzureError, Fault

SILENCE_SECONDS: int = 90


class Run(NamedTuple):
    status: int
    # Standard output and standard error together, as a terminal shows them.
    output: str
    calls: list[Call]


def receive(connection: socket.socket) -> Call:
    """Reads fields that end in NUL: the number of arguments, the directory, what was piped in, and the arguments."""
    data = b""
    while b"\0" not in data or data.count(b"\0") < 3 + int(data.partition(b"\0")[0]):
        if not (more := connection.recv(1 << 16)):
            raise Fault("az was stopped in the middle of a call")
        data += more
    _, directory, piped, *arguments, _ = data.decode().split("\0")
    return Call(arguments, Path(directory), piped)


def run(
    command: list[str], directory: Path, variables: dict[str, str], typed: str, answer: Callable[[Call], str]
) -> Run:
    """A `Fault` from `answer` ends the script at once, so that the script cannot swallow it."""
    calls: list[Call] = []
    with socket.create_server(("127.0.0.1", 0)) as listener, tempfile.TemporaryFile() as output:
        path = [Path(__file__).resolve().parent / "bin", directory / "bin", os.environ["PATH"]]
        environment = {
            "PATH": ":".join(map(str, path)),
            "HOME": str(directory),
            "TMPDIR": str(directory),
            "STUB_PORT": str(listener.getsockname()[1]),
        }
        # The script inherits `alive`, so `ended` becomes readable when it and its children have exited.
        ended, alive = os.pipe()
        (directory / "typed").write_text(typed)
        with (directory / "typed").open() as keyboard:
            script = subprocess.Popen(
                command,
                cwd=directory,
                env=environment | variables,
                stdin=keyboard,
                stdout=output,
                stderr=output,
                pass_fds=[alive],
                start_new_session=True,
            )
        os.close(alive)
        try:
            while (ready := select.select([listener.fileno(), ended], [], [], SILENCE_SECONDS)[0]) != [ended]:
                if not ready:
                    raise Fault(f"the script hangs after {len(calls)} calls")
                with listener.accept()[0] as connection:
                    calls.append(receive(connection))
                    try:
                        reply = f"0\0{answer(calls[-1])}\0\0"
                    except AzureError as error:
                        reply = f"1\0\0ERROR: {error}\n\0"
                    except Fault as fault:
                        raise Fault(f"{fault}\n  in: {calls[-1]}") from fault
                    connection.sendall(reply.encode())
        except BaseException:
            os.killpg(script.pid, signal.SIGKILL)
            raise
        finally:
            os.close(ended)
            script.wait()
        output.seek(0)
        return Run(script.returncode, output.read().decode(), calls)
