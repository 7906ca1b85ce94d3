"""`shoal review`."""

import threading
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from tracking.commands.options import argument, named_paths, option


def review(
    result: Annotated[Path, argument("RESULT", "A folder that `shoal track` wrote.")],
    footage: Annotated[
        list[str] | None,
        option(
            "CAMERA=PATH",
            "Where the footage is, if it has moved. For a lone video, CAMERA= may be left out. "
            "Repeatable.",
        ),
    ] = None,
    port: Annotated[
        int, typer.Option(metavar="N", min=0, max=65535, help="On this computer; 0 is any.")
    ] = 0,
    no_browser: Annotated[
        bool, typer.Option("--no-browser", help="Only print the page's address.")
    ] = False,
) -> None:
    """Watch the doubtful crossings in a browser, and mend swapped identities with a key.

    Example: shoal review result
    """
    import webbrowser

    from tracking.review.clips import Clips, footage_of
    from tracking.review.server import ReviewServer
    from tracking.review.session import Review

    opened = Review(result)
    cameras = list(opened.tracks.views)
    lone = f"{cameras[0]}=" if len(cameras) == 1 else ""
    moved = named_paths([v if "=" in v else lone + v for v in footage or []], "--footage")
    clips = Clips(footage_of(result, opened.run, cameras, moved), opened.lags)
    with ReviewServer(opened, clips, port) as server, suppress(KeyboardInterrupt):
        print(f"Doubtful crossings: {opened.state()['waiting']}. Ctrl-C ends the review.")
        print(server.address, flush=True)
        if not no_browser:
            threading.Thread(target=webbrowser.open, args=[server.address], daemon=True).start()
        server.serve_forever()
