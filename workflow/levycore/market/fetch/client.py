"""Requests to Massive, with their pages, retries and refusals."""

import json
import os
from collections.abc import Iterator
from datetime import date
from typing import Any
from urllib.parse import quote, urlparse
from urllib.request import getproxies, proxy_bypass

from levycore.market.fetch.months import COLUMNS, Bars, bar_from, span_in_ms
from levycore.market.options import DataError

KEY_VARIABLE = "MASSIVE_API_KEY"
# The vendor's cap on base minutes in a request. A month has at most 44,640.
LIMIT = 50_000


def _page(response: Any) -> dict[str, Any]:
    """One page of a reply, checked.

    The vendor's own paging hides the status of an error, and takes a reply that is not JSON for the
    last page.
    """
    status = f"HTTP {response.status} {response.reason or ''}".strip()
    text = response.data.decode(errors="replace").strip()
    if response.status != 200 or not text:
        raise ConnectionError(f"{status}: {text or 'the reply is empty'}")
    try:
        reply = json.loads(text)
    except ValueError as error:
        raise ConnectionError(f"{status}: the reply is not JSON") from error
    if not isinstance(reply, dict) or reply.get("status") not in ("OK", "DELAYED"):
        raise ConnectionError(f"{status}: {text}")
    return reply


def _remedy(said: str) -> str:
    if said.startswith("HTTP 401") or "api key" in said.lower():
        return f"Check the key in {KEY_VARIABLE}."
    if said.startswith("HTTP 403") or "NOT_AUTHORIZED" in said:
        return (
            "Your plan does not reach these dates or this symbol: choose a later `start`, or "
            "another plan."
        )
    if said.startswith(("HTTP 400", "HTTP 404")):
        return "Check the symbol, the dates and `download_url`."
    return "Finished months are kept: run again later."


def _proxy_for(url: str) -> str | None:
    """The proxy for a URL, from HTTPS_PROXY and its kin, or None.

    The vendor's client does not read those by itself.
    """
    address = urlparse(url)
    proxy = getproxies().get(address.scheme)
    if not proxy or proxy_bypass(address.netloc):
        return None
    return proxy if "://" in proxy else f"http://{proxy}"


class Client:
    """A client of Massive's API for one-minute bars.

    The key is read only when a request is due.
    """

    def __init__(self, url: str | None, first_wait: float) -> None:
        self.url = url
        self.first_wait = first_wait

    def _pages(self, path: str, key: str) -> Iterator[dict[str, Any]]:
        import massive

        base = (self.url or massive.rest.BASE).rstrip("/")
        client = massive.RESTClient(key, read_timeout=60, proxy=_proxy_for(base))
        # The client knows which statuses pass, but gives up within a second; a rate limit lasts up
        # to a minute.
        retries = client.client.connection_pool_kw["retries"].new(
            total=8,
            connect=2,
            backoff_factor=self.first_wait,
            backoff_max=60,
            raise_on_status=False,
        )
        asked = set()
        while path not in asked:
            asked.add(path)
            reply = _page(client.client.request("GET", base + path, retries=retries))
            yield reply
            if not reply.get("next_url"):
                return
            # The key goes to our address only, whichever host the reply names.
            following = urlparse(reply["next_url"])
            path = f"{following.path}?{following.query}"
        raise ConnectionError("the pages of the reply run in a circle")

    def fetch(self, symbol: str, first: date, last: date) -> tuple[Bars, str]:
        """The bars of these days, and any sign in the reply that they are not final."""
        try:
            import massive  # noqa: F401
            import urllib3
        except ImportError as error:
            raise DataError(
                "`download` needs the vendor's client: install levycore with its `download` extra."
            ) from error
        key = os.environ.get(KEY_VARIABLE, "").strip()
        if not (key and key.isascii() and key.isprintable()):
            raise DataError(
                "`download` needs your key, on one line, in the environment variable "
                f"{KEY_VARIABLE}."
            )
        start, end = span_in_ms(first, last)
        path = f"/v2/aggs/ticker/{quote(symbol, safe=':')}/range/1/minute/{start}/{end}"
        try:
            pages = list(self._pages(f"{path}?adjusted=true&sort=asc&limit={LIMIT}", key))
        except (urllib3.exceptions.HTTPError, ConnectionError) as error:
            said = " ".join(str(error).replace(key, "[key]").split())[:300].rstrip(".")
            # The cause is cut off because its text may quote the key.
            raise DataError(
                f"Massive did not give {symbol} from {first} to {last}: {said}. {_remedy(said)}"
            ) from None
        bars: Bars = {}
        doubt = ""
        for page in pages:
            results = page.get("results") or []
            bars |= {int(bar["t"]): bar_from(*map(bar.get, COLUMNS[1:])) for bar in results}
            if page["status"] == "DELAYED":
                doubt = "is marked DELAYED"
            if (page.get("resultsCount") or 0) > len(results):
                doubt = "has fewer bars than it announces"
        return bars, doubt
