"""A proof is never written over something that cannot be made again."""

from pathlib import Path

import pytest

from ledger import InputError
from tests.corrections.desk import WED


@pytest.mark.parametrize(("which", "said"), [("db", "a database"), ("key", "a private key")])
def test_the_ledger_and_the_key_are_kept(notary, which, said):
    path = Path(getattr(notary, which))
    content = path.read_bytes()
    with pytest.raises(InputError, match=said):
        notary.book.prove("X", WED, head=notary.new, output=path)
    assert path.read_bytes() == content
