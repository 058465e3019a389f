"""Serve the live view on this machine alone."""

import os
import socket
import threading
import warnings
import webbrowser
from collections.abc import Callable
from importlib.util import find_spec

from experiments.view.live import LiveModel, live_model
from wingfront import InputError, Scenario

LOOPBACK = "127.0.0.1"
# Solara imports the page by name, and finds the scenario here.
SERVED: list[type[LiveModel]] = []


def serve(scenario: Scenario, engine: str, port: int, browse: bool, announce: Callable[[str], None]) -> None:
    """Run until interrupted. `announce` is given the address."""
    if not all(map(find_spec, ("solara", "altair"))):
        raise InputError("the live view needs more packages. Install wingfront with its `view` extra.")
    model_class = live_model(scenario, engine)
    if trouble := model_class().trouble:
        raise InputError(trouble)
    SERVED[:] = [model_class]
    try:
        listener = socket.create_server((LOOPBACK, port))
    except OSError as error:
        raise InputError(f"--port: {port} cannot be used ({error.strerror}). Choose another.") from None
    os.environ.update(
        SOLARA_APP="experiments.view.app", SOLARA_MODE="production", SOLARA_TELEMETRY_MIXPANEL_ENABLE="false"
    )
    # Solara's remarks on Mesa's own code, and on embedding the page, are nothing that a user can act on.
    warnings.filterwarnings("ignore", message=r"(?s).*(rules of hooks|samesite=none)")
    import uvicorn
    from solara.server.starlette import app

    address = f"http://{LOOPBACK}:{listener.getsockname()[1]}"
    announce(address)
    if browse:
        threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
    with listener:
        uvicorn.Server(uvicorn.Config(app, log_level="warning")).run([listener])
