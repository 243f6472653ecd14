"""What makes ministack cheaper to run and to wait for. None of it changes an answer to an AWS call."""

import json
import os
import shutil
import tempfile
import threading
from collections.abc import Callable
from zipfile import ZipFile

from ministack import app as gateway
from ministack.services import sqs, stepfunctions

serve = gateway.app
extract = ZipFile.extractall
extracted: dict[tuple, str] = {}
extracting = threading.Lock()


def extract_once(archive: ZipFile, folder: str) -> None:
    """Each cold start of a function unpacks its code and layers, and DuckDB's is large."""
    content = tuple((member.filename, member.CRC) for member in archive.infolist())
    with extracting:
        if content not in extracted:
            original = tempfile.mkdtemp(prefix="extracted-")
            extract(archive, original)
            extracted[content] = original
    shutil.copytree(extracted[content], folder, copy_function=os.link, dirs_exist_ok=True)


def is_busy() -> bool:
    """Whether an application's events are queued or being handled, or an execution runs."""
    queued = any(queue["messages"] for url, queue in sqs._queues.items() if url.endswith("-events"))
    return queued or any(execution["status"] == "RUNNING" for execution in stepfunctions._executions.values())


async def serve_busy(scope: dict, receive: Callable, send: Callable) -> None:
    """By AWS's API, the question would take a call for each queue and state machine, five times a second."""
    if scope.get("path") == "/_tests/busy":
        await gateway._send_response(send, 200, {}, json.dumps(is_busy()))
    else:
        await serve(scope, receive, send)


def install() -> None:
    ZipFile.extractall = extract_once
    gateway.app = serve_busy
