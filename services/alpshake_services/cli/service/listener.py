"""`alpshake listener`: the sources of events, alone in a process."""

import signal
import threading

from alpshake_services.cli.options import Config, Fdsn, Home, SeedLink, seedlink_table
from alpshake_services.terminal.output import tell


def command(
    fdsn: Fdsn = None, seedlink: SeedLink = None, home: Home = None, config: Config = None
) -> None:
    """Store new and revised earthquakes and queue their jobs, until Ctrl-C."""
    from alpshake.settings.loading import load_settings

    settings = load_settings(config, fdsn_url=fdsn, home=home, seedlink=seedlink_table(seedlink))
    if seedlink:
        tell("The listener only notes the stations' delays: give the workers --seedlink too.")
    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        # From a thread: the signal may arrive while this one holds the event's lock.
        signal.signal(number, lambda *_: threading.Thread(target=stop.set).start())

    from alpshake_services.listener.main import run_listener
    from alpshake_services.logs import set_up_logging

    set_up_logging(settings, "listener")
    run_listener(settings, stop)
