"""A server on this machine that answers as the Small-Body Database's manual describes."""

import json
import threading
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

MATCHES = {
    "Halley": ["2688|2688 Halley (1982 HG1)", "1P|1P/Halley"],
    "67P": ["67P-B|67P/Churyumov-Gerasimenko-B", "67P|67P/Churyumov-Gerasimenko"],
    "Tempel": ["9P|9P/Tempel 1", "10P|10P/Tempel 2"],
}


class Database(BaseHTTPRequestHandler):
    def do_GET(self):
        query = dict(parse_qsl(urlsplit(self.path).query))
        self.server.queries.append(query)
        with suppress(ConnectionError):
            if self.server.mishaps:
                self.server.mishaps.pop(0)(self)
            elif urlsplit(self.path).path.endswith("sbdb_query.api"):
                self.reply(200, json.dumps(self.page(query)))
            elif listed := MATCHES.get(query.get("sstr")):
                matches = [dict(zip(("pdes", "name"), m.split("|"), strict=True)) for m in listed]
                self.reply(300, json.dumps({"code": 300, "list": matches}))
            else:
                stem = (query.get("sstr") or query["des"]).replace("/", "").replace(" ", "")
                unknown = '{"message": "specified object was not found"}'
                self.reply(200, self.server.answers.get(stem, unknown))

    def page(self, query):
        first, fields = int(query.get("limit-from", 0)), query["fields"].split(",")
        records = self.server.records[first:][: min(int(query["limit"]), self.server.most_rows)]
        return {
            "signature": {"source": "a test", "version": "1.0"},
            "fields": fields,
            "data": [[record.get(field) for field in fields] for record in records],
            "count": len(self.server.records),
        }

    def reply(self, status, text, headers=()):
        self.send_response(status)
        for header in headers:
            self.send_header(*header)
        self.end_headers()
        self.wfile.write(text.encode())

    def drip(self):
        self.reply(200, "")
        while not self.server.closing.wait(0.02):
            self.wfile.write(b" ")

    def log_message(self, *_):
        pass


@contextmanager
def local_database():
    with ThreadingHTTPServer(("127.0.0.1", 0), Database) as server:
        server.queries, server.mishaps, server.answers = [], [], {}
        server.records, server.most_rows = [], 10**6
        server.closing = threading.Event()
        server.url = f"http://127.0.0.1:{server.server_port}/sbdb.api"
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.closing.set()
        server.shutdown()
