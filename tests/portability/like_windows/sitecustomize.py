"""With this folder on PYTHONPATH, Python lacks what it lacks on Windows."""

import os
import signal
import subprocess

import zmq

from protocol import system

system.WINDOWS = True
for name in ("chown", "setuid", "setgid", "setgroups", "setsid", "killpg", "sched_getaffinity"):
    vars(os).pop(name, None)
for name in ("SIGHUP", "SIGALRM", "SIGUSR1", "pthread_sigmask", "alarm"):
    vars(signal).pop(name, None)


def _bind(socket, address, bind=zmq.Socket.bind):
    assert not address.startswith("ipc:"), "there are no Unix sockets"
    return bind(socket, address)


def _start(process, *arguments, start=subprocess.Popen.__init__, **options):
    start(process, *arguments, **options | {"start_new_session": False})


zmq.Socket.bind, subprocess.Popen.__init__ = _bind, _start
