"""Runs asrtk commands as forks of a process that has imported torch already, which saves seconds on each.

`warm.py serve SOCKET` is that process, and ends with its standard input. `warm.py SOCKET ARGUMENTS...` runs a command.
"""

import json
import os
import select
import socket
import sys


def serve(address):
    import gc
    import importlib
    import signal

    from asrtk.bin.main import COMMANDS

    others = "asrtk.steps.train asrtk.models.backend asrtk.features.frozen torch._dynamo tacotron_cleaner.cleaners"
    for name in [*(f"asrtk.bin.{module}" for module in COMMANDS), *others.split()]:
        importlib.import_module(name)
    # The first compiled function and the first plot of a process each take a second.
    importlib.import_module("numba").njit(lambda x: x + 1)(1)
    figure = importlib.import_module("matplotlib.figure").Figure()
    figure.subplots()
    figure.savefig(os.devnull, format="png")
    gc.freeze()  # or each fork's collector would copy all of this memory
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    with socket.create_server(address, family=socket.AF_UNIX) as server:
        print("ready", flush=True)
        while sys.stdin not in select.select([server, sys.stdin], [], [])[0]:
            with server.accept()[0] as connection:
                if not os.fork():
                    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
                    connection.sendall(bytes([run(connection)]))
                    os._exit(0)


def run(connection):
    import traceback

    from asrtk.bin.main import main

    for number, descriptor in enumerate(socket.recv_fds(connection, 1, 3)[1]):
        os.dup2(descriptor, number)
    sys.stdout, sys.stderr = (open(number, "w", buffering=1, closefd=False) for number in (1, 2))  # noqa: SIM115
    sys.argv[1:], directory, environment = json.load(connection.makefile())
    os.chdir(directory)
    os.environ.clear()
    os.environ.update(environment)
    if "PLOT_HISTORY" not in environment:  # redrawing loss.png would be a fifth of a toy model's training
        sys.modules["asrtk.training.trainer"].plot_history = lambda *_: None
    try:
        main()
    except SystemExit as stop:
        if not isinstance(stop.code, str):
            return stop.code or 0
        print(stop.code, file=sys.stderr)
        return 1
    except Exception:
        traceback.print_exc()
        return 1
    finally:
        sys.stdout.flush()
        sys.stderr.flush()
    return 0


def call(address, arguments):
    with socket.socket(socket.AF_UNIX) as connection:
        connection.connect(address)
        socket.send_fds(connection, [b"."], [0, 1, 2])
        connection.sendall(json.dumps([arguments, os.getcwd(), dict(os.environ)]).encode())
        connection.shutdown(socket.SHUT_WR)
        return (connection.recv(1) or [1])[0]


if __name__ == "__main__":
    sys.exit(serve(sys.argv[2]) if sys.argv[1] == "serve" else call(sys.argv[1], sys.argv[2:]))
