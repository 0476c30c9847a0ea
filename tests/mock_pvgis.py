"""A mock of PVGIS on loopback."""

import json
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import urlparse

import pandas as pd

PLACE = {"latitude": 32.9, "longitude": -117.2}


def year(hours=8760):
    """A typical year in PVGIS's layout, with sun at 20:00 UTC and months from different years."""
    rows = [
        {
            "time(UTC)": f"{2005 + time.month % 3 * 2}{time:%m%d:%H%M}",
            "T2m": float(time.month),
            "G(h)": 800.0 * (time.hour == 20),
            "Gb(n)": 700.0 * (time.hour == 20),
            "Gd(h)": 100.0 * (time.hour == 20),
            "WS10m": 3.0,
        }
        for time in pd.date_range("2018-01-01", periods=hours, freq="h")
    ]
    return {
        "inputs": {"location": PLACE | {"elevation": 100.0}},
        "outputs": {"months_selected": [], "tmy_hourly": rows},
        "meta": {"inputs": {}},
    }


@contextmanager
def served_pvgis():
    """Gives its ``replies`` in turn, and keeps what it was ``asked``."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            server.asked.append(urlparse(self.path))
            status, body = server.replies.pop(0)
            self.send_response(status)
            self.end_headers()
            self.wfile.write((body if isinstance(body, str) else json.dumps(body)).encode())

        def log_message(self, *_):
            pass

    server = HTTPServer(("127.0.0.1", 0), Handler)
    server.asked, server.replies = [], []
    threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
    yield server
    server.shutdown()
    server.server_close()
