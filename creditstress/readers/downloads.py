"""Public series downloaded into landing/. Only `creditstress fetch` calls this module."""

import csv
import datetime
import email.utils
import http.client
import io
import json
import math
import re
import ssl
import time
import urllib.error
import urllib.request
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any
from urllib.parse import urlencode, urlsplit

from creditstress.readers import limits
from creditstress.readers.arrivals import Destination, DownloadError, land
from creditstress.readers.notes import quoted
from creditstress.settings.reading import Download

SERVERS = {
    "fred": "https://fred.stlouisfed.org",
    "fred_api": "https://api.stlouisfed.org",
    "valet": "https://www.bankofcanada.ca",
    "statcan": "https://www150.statcan.gc.ca",
}
# FRED allows 120 requests a minute. The others allow more, or ask only for restraint.
SECONDS_BETWEEN_REQUESTS = 0.6
WAITS_BEFORE_RETRY = (2, 10, 30, 60)
LONGEST_WAIT = 120
TIMEOUT = 60
LARGEST_DOWNLOAD = limits.GIGABYTE
_TRANSIENT = (408, 429, 500, 502, 503, 504)
_BROKEN = (ConnectionResetError, ConnectionAbortedError, BrokenPipeError, ssl.SSLEOFError)
_REMEDIES = {
    400: "Check the series' code, and for FRED the key in FRED_API_KEY.",
    404: "Check the series' code.",
    409: "Statistics Canada locks tables that it is updating until 8:30 Eastern time.",
    423: "The service has locked this key or address. Ask it why.",
    429: "The service is limiting requests. Try again later.",
}


def _origin(url: str) -> tuple[str, str]:
    return urlsplit(url).scheme, urlsplit(url).netloc


def _seconds_asked(refusal: urllib.error.HTTPError) -> float:
    """Retry-After, which is seconds or a date. A date is by the server's clock, not ours."""

    def moment(header: str) -> datetime.datetime | None:
        try:
            when = email.utils.parsedate_to_datetime(refusal.headers.get(header, ""))
        except (ValueError, OverflowError):
            return None
        return when if when.tzinfo else when.replace(tzinfo=datetime.UTC)

    asked = refusal.headers.get("Retry-After", "").strip()
    if asked.isdecimal():
        return float(asked)
    now = moment("Date") or datetime.datetime.now(datetime.UTC)
    return math.ceil(((moment("Retry-After") or now) - now).total_seconds())


class _SameServer(urllib.request.HTTPRedirectHandler):
    def redirect_request(self, req: urllib.request.Request, *details: Any) -> Any:
        if _origin(details[-1]) != _origin(req.full_url):
            raise DownloadError(f"It was redirected to another server, {_origin(details[-1])[1]}.")
        return super().redirect_request(req, *details)


class Client:
    """Makes requests one at a time, spaced out, and retries those that fail for the moment."""

    def __init__(self, fred_key: str | None, sleep: Callable[[float], None] = time.sleep) -> None:
        self.fred_key, self._sleep = fred_key, sleep
        self._opener = urllib.request.build_opener(_SameServer)
        self._started = False

    def get(self, url: str, payload: object = None) -> bytes:
        data = None if payload is None else json.dumps(payload).encode()
        headers = {"User-Agent": "creditstress"} | (
            {"Content-Type": "application/json"} if data else {}
        )
        for wait in (*WAITS_BEFORE_RETRY, None):
            if self._started:
                self._sleep(SECONDS_BETWEEN_REQUESTS)
            self._started = True
            try:
                return self._once(urllib.request.Request(url, data, headers))
            except urllib.error.HTTPError as refusal:
                with refusal:
                    pause = _seconds_asked(refusal)
                    if refusal.code not in _TRANSIENT or wait is None or pause > LONGEST_WAIT:
                        raise DownloadError(self._explained(refusal)) from None
                self._sleep(max(wait, pause))
            except (OSError, http.client.HTTPException) as error:
                cause = error.reason if isinstance(error, urllib.error.URLError) else error
                if cause is not error and not isinstance(cause, _BROKEN):
                    raise DownloadError(
                        f"{_origin(url)[1]} cannot be reached ({cause}). On a machine without "
                        "the internet, download the file elsewhere and copy it into landing/."
                    ) from None
                if wait is None:
                    raise DownloadError(
                        f"The transfer broke off ({type(cause).__name__}). Try again later."
                    ) from None
                self._sleep(wait)
        raise AssertionError("the last attempt returns or raises")

    def _once(self, request: urllib.request.Request) -> bytes:
        with self._opener.open(request, timeout=TIMEOUT) as response:
            announced = response.length or 0
            data = b"" if announced > LARGEST_DOWNLOAD else response.read(LARGEST_DOWNLOAD + 1)
        if max(announced, len(data)) > LARGEST_DOWNLOAD:
            raise DownloadError(f"It is over {LARGEST_DOWNLOAD:,} bytes. Ask for single series.")
        if len(data) < announced:
            raise http.client.IncompleteRead(data)
        return data

    def _explained(self, refusal: urllib.error.HTTPError) -> str:
        try:
            body = refusal.read(4096).decode(errors="replace")
        except (OSError, http.client.HTTPException):
            body = ""
        said = re.search(r'(?i)"(?:error_)?message"\s*[:,\r\n]\s*"([^"]*)"', body)
        words = said[1] if said else refusal.reason
        words = words.replace(self.fred_key, "…") if self.fred_key else words
        remedy = _REMEDIES.get(refusal.code, "Try again later.")
        if (pause := _seconds_asked(refusal)) > LONGEST_WAIT:
            remedy += f" It asks for a wait of {pause / 60:,.0f} minutes."
        return f"The service answered {refusal.code}, {quoted(words, 200)}. {remedy}"


def _csv(header: list[str], rows: Iterable[Iterable[object]]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([header, *rows])
    return text.getvalue().encode()


def _server(download: Download, service: str) -> str:
    return (download.server or SERVERS[service]).rstrip("/")


def _fred(download: Download, client: Client) -> bytes:
    if not client.fred_key:
        query = urlencode({"id": download.series})
        return client.get(f"{_server(download, 'fred')}/graph/fredgraph.csv?{query}")
    observations: list[dict[str, str]] = []
    asked = {"series_id": download.series, "api_key": client.fred_key, "file_type": "json"}
    while True:
        query = urlencode(asked | {"offset": len(observations)})
        url = f"{_server(download, 'fred_api')}/fred/series/observations?{query}"
        page = json.loads(client.get(url))
        observations += page["observations"]
        if len(observations) >= page["count"] or not page["observations"]:
            break
    # The answer carries the day of the request, which would make every download a new file.
    rows = ((observation["date"], observation["value"]) for observation in observations)
    return _csv(["observation_date", download.series], rows)


def _valet(download: Download, client: Client) -> bytes:
    return client.get(f"{_server(download, 'valet')}/valet/observations/{download.series}/csv")


def _statcan_object(answer: dict[str, Any]) -> Any:
    if answer["status"] != "SUCCESS":
        raise DownloadError(
            f"The service answered {quoted(answer.get('object'), 200)}. Check the code."
        )
    return answer["object"]


def _statcan(download: Download, client: Client) -> bytes:
    methods = f"{_server(download, 'statcan')}/t1/wds/rest"
    number = re.sub(r"\D", "", download.series)
    if _is_table(download):
        answer = client.get(f"{methods}/getFullTableDownloadCSV/{number[:8]}/en")
        address = urlsplit(_statcan_object(json.loads(answer)))
        return client.get(_server(download, "statcan") + "/" + address.path.lstrip("/"))
    asked = [{"vectorId": int(number), "latestN": 100_000}]
    [answer] = json.loads(client.get(f"{methods}/getDataFromVectorsAndLatestNPeriods", asked))
    rows = (
        (point["refPer"], f"v{number}", point["value"], point["scalarFactorCode"])
        for point in _statcan_object(answer)["vectorDataPoint"]
    )
    return _csv(["REF_DATE", "VECTOR", "VALUE", "SCALAR_ID"], rows)


def _is_table(download: Download) -> bool:
    return download.service == "statcan" and download.series[0].isdecimal()


def file_name(download: Download) -> str:
    suffix = "zip" if _is_table(download) else "csv"
    return f"landing/{download.feed}/{download.service}_{download.series}.{suffix}"


def fetch(
    download: Download, project: Path, client: Client, destination: Destination | None = None
) -> str:
    """Download one series, and say whether its file is `new`, `updated` or `unchanged`."""
    service = {"fred": _fred, "valet": _valet, "statcan": _statcan}[download.service]
    try:
        data = service(download, client)
    except (ValueError, KeyError, TypeError, AttributeError):
        raise DownloadError("The answer is not in the form that the service documents.") from None
    return land(data, file_name(download), project, destination or Destination())
