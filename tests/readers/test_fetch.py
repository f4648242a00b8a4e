"""Every download here names a server that the test starts on the loopback address."""

import argparse
import http.server
import json
import os
import socket
import struct
import threading
from urllib.parse import parse_qs, urlsplit

import pytest

from creditstress.errors import SettingsError
from creditstress.readers import downloads
from creditstress.readers.arrivals import Destination, DownloadError
from creditstress.readers.downloads import Client, fetch, file_name
from creditstress.settings.load import validate_settings
from creditstress.settings.reading import Download, Source
from creditstress.tables.feeds import A2, ANCHORS, MACRO
from creditstress.tables.scenarios import MONTHLY
from pipelines.commands import fetch as command

FRED = "observation_date,GDP\n2019-07-01,1\n2019-10-01,2\n"


class Handler(http.server.BaseHTTPRequestHandler):
    def handle(self):
        if self.server.answers[0] != "reset":
            return super().handle()
        self.server.answers.pop(0)
        self.connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
        os.close(self.connection.detach())

    def do_GET(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        self.server.asked.append((self.path, body))
        status, content, *headers = self.server.answers.pop(0)
        data = content if isinstance(content, bytes) else content.encode()
        self.send_response_only(status)
        for name, value in ({"Content-Length": len(data)} | dict(headers)).items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(data)

    do_POST = do_GET

    def log_message(self, *args):
        pass


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setenv("no_proxy", "*")
    monkeypatch.delenv("FRED_API_KEY", raising=False)
    monkeypatch.setattr(downloads, "SERVERS", {})
    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as local:
        local.asked, local.waits = [], []
        local.url = f"http://127.0.0.1:{local.server_port}"
        threading.Thread(target=local.serve_forever, args=(0.01,)).start()
        yield local
        local.shutdown()


@pytest.fixture
def download(server, tmp_path):
    def _download(service, series, *answers, key=None, to=None):
        server.answers = list(answers)
        entry = Download(service=service, series=series, server=server.url)
        return fetch(entry, tmp_path, Client(key, server.waits.append), to), tmp_path / file_name(
            entry
        )

    return _download


def test_a_file_is_new_then_unchanged_then_updated(download, server):
    contents = (FRED, FRED, FRED + "2020-01-01,3\n")
    results = [download("fred", "GDP", (200, content)) for content in contents]
    assert [outcome for outcome, _ in results] == ["new", "unchanged", "updated"]
    path = results[0][1]
    assert list(path.parent.iterdir()) == [path] and path.read_text() == contents[2]
    assert server.asked[0][0] == "/graph/fredgraph.csv?id=GDP"


def test_freds_api_is_read_page_by_page(download, server):
    pages = [
        (
            200,
            json.dumps(
                {"count": 2, "observations": [{"realtime_start": "x", "date": d, "value": v}]}
            ),
        )
        for d, v in (("2019-07-01", "1"), ("2019-10-01", "2"))
    ]
    assert download("fred", "GDP", *pages, key="k")[1].read_text() == FRED
    assert [parse_qs(urlsplit(path).query)["offset"] for path, _ in server.asked] == [["0"], ["1"]]
    assert server.waits[0] >= 60 / 120


def test_valet_and_statistics_canada(download, server, read, zipped):
    valet = '"OBSERVATIONS"\n"date","V1"\n"2019-07-01","1"\n"2019-10-01","2"\n'
    points = [
        {"refPer": d, "value": v, "scalarFactorCode": 0}
        for d, v in (("2019-07-01", 1), ("2019-10-01", 2), ("2020-01-01", None))
    ]
    vector = json.dumps([{"status": "SUCCESS", "object": {"vectorDataPoint": points}}])
    link = json.dumps({"status": "SUCCESS", "object": f"{server.url}/n1/tbl/csv/36100104-eng.zip"})
    table = zipped({"36100104.csv": "REF_DATE,VECTOR,VALUE\n2019-07,v1,1\n2019-10,v1,2\n"})
    for _, path in (
        download("valet", "V1", (200, valet)),
        download("statcan", "v1", (200, vector)),
        download("statcan", "36-10-0104-01", (200, link), (200, table)),
    ):
        assert read(MACRO, path, path.name).series("v1") == {"2019Q3": 1, "2019Q4": 2}
    assert [path for path, _ in server.asked] == [
        "/valet/observations/V1/csv",
        "/t1/wds/rest/getDataFromVectorsAndLatestNPeriods",
        "/t1/wds/rest/getFullTableDownloadCSV/36100104/en",
        "/n1/tbl/csv/36100104-eng.zip",
    ]
    assert json.loads(server.asked[1][1])[0]["vectorId"] == 1


def test_passing_failures_are_retried_after_a_wait(download, server):
    cut_short = (200, FRED[:30], ("Content-Length", 99))
    answers = [(429, "", ("Retry-After", 45)), (503, ""), cut_short, (200, FRED)]
    assert download("fred", "GDP", *answers)[1].read_text() == FRED
    assert [wait for wait in server.waits if wait > 1] == [45, 10, 30]


@pytest.mark.parametrize(
    ("answers", "words"),
    [
        ([(404, '{"message": "Series X not found."}')], "Series X not found"),
        ([(409, "")], "8:30"),
        ([(429, "")] * 5, "limiting"),
        ([(429, "", ("Retry-After", 3600))], "limiting"),
        ([(200, "<html>Down for maintenance</html>")], "web page"),
        ([(200, "observation_date,GDP\n")], "no rows"),
        ([(200, "", ("Content-Length", 10**10))], "single series"),
    ],
    ids=range(7),
)
def test_a_failure_leaves_the_old_file(download, server, answers, words):
    _, path = download("fred", "GDP", (200, FRED))
    with pytest.raises(DownloadError, match=words):
        download("fred", "GDP", *answers)
    assert not server.answers
    assert list(path.parent.iterdir()) == [path] and path.read_text() == FRED


def test_odd_answers(download, server):
    with pytest.raises(DownloadError) as refusal:
        download("fred", "GDP", (400, '{"error_message": "Bad key s3cret."}'), key="s3cret")
    assert "Bad key" in str(refusal.value) and "s3cret" not in str(refusal.value)
    with pytest.raises(DownloadError, match="no such"):
        download("statcan", "v1", (200, '[{"status": "FAILED", "object": "no such vector"}]'))
    with pytest.raises(DownloadError, match="not in the form"):
        download("statcan", "v1", (200, "{}"))
    same_socket_by_another_name = f"http://localhost:{server.server_port}/"
    with pytest.raises(DownloadError, match="another server"):
        download("valet", "V1", (302, "", ("Location", same_socket_by_another_name)))


def test_a_code_cannot_name_a_path():
    with pytest.raises(SettingsError, match="series"):
        validate_settings({"downloads": [{"service": "fred", "series": "../x"}]})


def test_the_command_goes_on_after_a_failure(server, tmp_path, capsys):
    entry = '[[downloads]]\nservice = "fred"\nseries = "{}"\nserver = "{}"\n'
    settings = "".join(entry.format(series, server.url) for series in ("NOPE", "GDP"))
    (tmp_path / "creditstress.toml").write_text(settings)
    server.answers = [(404, ""), (200, FRED)]
    assert command.run(argparse.Namespace(project=tmp_path)) == 1
    printed = capsys.readouterr()
    assert printed.out == "landing/macro/fred_GDP.csv: new\n" and "fred_NOPE.csv" in printed.err


def test_a_reset_connection_is_tried_again(download, server):
    assert download("fred", "GDP", "reset", "reset", (200, FRED))[0] == "new"
    server.answers = ["reset", (200, "done")]
    reset_while_sending = "x" * 20_000_000
    assert Client(None, server.waits.append).get(server.url, reset_while_sending) == b"done"
    with pytest.raises(DownloadError, match="broke off"):
        download("fred", "GDP", *["reset"] * 5)


@pytest.mark.parametrize(
    ("asked", "waited"),
    [("Mon, 02 Mar 2020 10:01:15 GMT", 75), ("Mon, 02 Mar 2020 09:00:00 GMT", 2), ("soon", 2)],
)
def test_a_retry_after_date_is_by_the_servers_clock(download, server, asked, waited):
    busy = (503, "", ("Date", "Mon, 02 Mar 2020 10:00:00 GMT"), ("Retry-After", asked))
    download("fred", "GDP", busy, (200, FRED))
    assert max(server.waits) == waited


def yearly(first, last, scale=1):
    days = [(year, month) for year in range(first, last + 1) for month in (1, 4, 7, 10)]
    lines = (f"{year}-{month:02d}-01,{scale * (year + month)}\n" for year, month in days)
    return "observation_date,GDP\n" + "".join(lines)


def test_a_short_window_extends_a_long_history(download):
    download("fred", "GDP", (200, yearly(2000, 2019)))
    outcome, path = download("fred", "GDP", (200, yearly(2018, 2020)))
    assert "keeping the history" in outcome and path.read_text() == yearly(2000, 2020)
    assert download("fred", "GDP", (200, yearly(2018, 2020)))[0] == "unchanged"
    assert download("fred", "GDP", (200, yearly(2000, 2020, scale=2)))[0] == "updated"


@pytest.mark.parametrize(
    "short", [yearly(2018, 2020, scale=2), yearly(2021, 2023), yearly(2000, 2010)], ids=range(3)
)
def test_a_short_download_that_does_not_continue_the_history_is_refused(download, short):
    _, path = download("fred", "GDP", (200, yearly(2000, 2019)))
    with pytest.raises(DownloadError, match="of the 80 values"):
        download("fred", "GDP", (200, short))
    assert list(path.parent.iterdir()) == [path] and path.read_text() == yearly(2000, 2019)


def test_a_download_is_read_as_its_own_feed(download):
    two_months = "observation_date,M\n2019-01-01,1\n2019-02-01,2\n"
    assert download("fred", "M", (200, two_months), to=Destination(MONTHLY))[0] == "new"
    anchor = Source(feed="anchors", series={"pd": "GDP"}, constants={"segment": "mining"})
    with pytest.raises(DownloadError, match="per cent"):
        download("fred", "GDP", (200, FRED), to=Destination(ANCHORS, (anchor,)))
    ratio = Source(
        feed="a2",
        series={"impaired_ratio": "GDP"},
        constants={"bank": "all", "industry": "mining"},
        loan_stock="loans",
        rate_unit="percent",
    )
    assert download("fred", "GDP", (200, FRED), to=Destination(A2, (ratio,)))[0] == "new"


@pytest.mark.skipif(os.name == "nt", reason="Windows has no such modes")
def test_a_file_has_the_usual_permissions_and_keeps_wider_ones(download, tmp_path):
    (usual := tmp_path / "usual").touch()
    _, path = download("fred", "GDP", (200, yearly(2000, 2001)))
    assert path.stat().st_mode == usual.stat().st_mode
    path.chmod(0o666)
    download("fred", "GDP", (200, yearly(2000, 2002)))
    assert path.stat().st_mode & 0o777 == 0o666
