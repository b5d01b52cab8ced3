"""A server's URL, with its passwords kept apart."""

from urllib.parse import parse_qsl, unquote, urlsplit

from localcore.errors import UsageError
from localcore.output.printable import printable
from localcore.sources.secrets import split_passwords


class Address:
    """Only `passwords` is secret."""

    def __init__(self, url: str) -> None:
        self.url, self.passwords = split_passwords(url)
        try:
            self._parts = urlsplit(self.url)
        except ValueError:
            raise self._malformed() from None
        self.scheme, self.host = self._parts.scheme, self._parts.hostname
        self.user = unquote(self._parts.username or "")
        self.database = unquote(self._parts.path.strip("/"))
        self.parameters = dict(parse_qsl(self._parts.query))
        self.place = self._parts.netloc.rpartition("@")[2]
        self.label = printable(f"{self.scheme}://{self.place}{self._parts.path}")

    @property
    def port(self) -> int | None:
        try:
            return self._parts.port
        except ValueError:
            raise self._malformed() from None

    def _malformed(self) -> UsageError:
        return UsageError("the URL is malformed; write it as SCHEME://USER@HOST:PORT/DATABASE")
