"""The loop of a worker process. It ends as soon as its parent does."""

import ctypes
import os
import pickle
import queue
import signal
import sys
import threading
import traceback
from typing import Any, BinaryIO

from evtsim._core.errors import InputError

_PR_SET_PDEATHSIG = 1


def serve() -> None:
    """Make each call that comes on standard input, and answer with its error and its result."""
    if sys.platform == "linux":  # This works even while a user's code holds the GIL.
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    nothing = os.open(os.devnull, os.O_RDWR)
    os.dup2(nothing, 0)
    if hasattr(os, "register_at_fork"):  # A user's fork must not keep a dead worker's pipe open.
        os.register_at_fork(after_in_child=lambda: os.dup2(nothing, replies.fileno()))
    os.dup2(2, 1)  # A user's print() must not reach the pipe.
    inbox: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests, inbox), daemon=True).start()

    while True:
        message = inbox.get()
        reply: tuple[Any, Any]
        try:
            reply = None, pickle.loads(message)()
        except InputError as error:
            reply = InputError(str(error)), None
        except OSError as error:
            reply = OSError(*error.args), None
        except MemoryError as error:
            reply = MemoryError(str(error)), None
        except BaseException:
            reply = traceback.format_exc(), None
        sys.stdout.flush()
        pickle.dump(reply, replies, pickle.HIGHEST_PROTOCOL)
        replies.flush()


def _listen(requests: BinaryIO, inbox: "queue.SimpleQueue[Any]") -> None:
    try:
        while True:
            inbox.put(pickle.load(requests))
    except (EOFError, pickle.UnpicklingError):
        os._exit(0)
    except BaseException:
        traceback.print_exc()
        os._exit(1)
