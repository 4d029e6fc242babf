"""Someone who uses the console with no script running, by its links and forms alone."""

from html.parser import HTMLParser

from tests.server.serving import client


class Screen(HTMLParser):
    """What an answer shows: its words, its links and its fields."""

    def __init__(self, response):
        super().__init__()
        self.status = response.status_code
        self.html = response.text
        self.tags = []
        self._words = []
        self._by_id = {}
        self._open = []
        self.feed(self.html)
        self.text = self.words_in("main")

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))
        if tag not in ("input", "meta", "link", "img"):
            self._open.append((dict(attributes).get("id"), len(self._words)))

    def handle_startendtag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_endtag(self, tag):
        id, start = self._open.pop()
        self._by_id[id] = " ".join(" ".join(self._words[start:]).split())

    def handle_data(self, data):
        self._words.append(data)

    def words_in(self, id):
        return self._by_id.get(id, "")

    def element(self, id):
        return next(about for _, about in self.tags if about.get("id") == id)

    def value(self, name):
        """That of the first field of a name."""
        return next(a["value"] for tag, a in self.tags if tag == "input" and a.get("name") == name)

    @property
    def links(self):
        return [about["href"] for tag, about in self.tags if tag == "a" and "href" in about]


class Visitor:
    def __init__(self, url, token):
        self.http = client(url, token)

    def open(self, address, **parameters):
        return Screen(self.http.get(address, params=parameters or None, follow_redirects=True))

    def send(self, address, file=None, **fields):
        files = {"files": ("tonight.csv", file)} if file is not None else None
        return Screen(self.http.post(address, data=fields, files=files))
