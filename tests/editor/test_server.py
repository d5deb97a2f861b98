"""One session of a real client with `rulebook lsp`, over standard input and output."""

import asyncio
import sys
from concurrent.futures import ThreadPoolExecutor

from lsprotocol import types as lsp
from pygls.lsp.client import LanguageClient

# The emoji takes two UTF-16 units, and the form feed is not a line end.
TEXT = """language 1
index X "X" extends "market_value" {}\f
use "shared.rules"
section "Size 😀" before "Weights" { require large: size >= 3 years }
"""
FIXED = TEXT.replace("3 years", "least")


def place(text, word):
    before = text[: text.index(word)].split("\n")
    return lsp.Position(len(before) - 1, len(before[-1].encode("utf-16-le")) // 2)


async def session(folder):
    shared, uri = folder / "shared.rules", (folder / "my index.rules").as_uri()
    shared.write_text("language 1\n\nparam least = USD 500m\n")
    document, published = lsp.TextDocumentIdentifier(uri), asyncio.Queue()
    client = LanguageClient("test", "1")
    client.feature(lsp.TEXT_DOCUMENT_PUBLISH_DIAGNOSTICS)(lambda params: published.put_nowait(params))

    def change(version, text):
        changes = [lsp.TextDocumentContentChangeWholeDocument(text.replace("\n", "\r\n"))]
        client.text_document_did_change(
            lsp.DidChangeTextDocumentParams(lsp.VersionedTextDocumentIdentifier(version, uri), changes)
        )

    async def definition(word):
        return await client.text_document_definition_async(lsp.DefinitionParams(document, place(FIXED, word)))

    await client.start_io(sys.executable, "-m", "rulebook", "lsp")
    try:
        started = await client.initialize_async(lsp.InitializeParams(lsp.ClientCapabilities()))
        assert started.capabilities.position_encoding == "utf-16"
        client.initialized(lsp.InitializedParams())

        client.text_document_did_open(lsp.DidOpenTextDocumentParams(lsp.TextDocumentItem(uri, "rules", 1, TEXT)))
        [error] = (await published.get()).diagnostics
        assert (error.code, error.range) == ("R203", lsp.Range(place(TEXT, "3 years"), place(TEXT, " }")))
        assert "USD 500m" in error.message
        assert error.related_information[0].location.range.start == place(TEXT, "size >=")

        offered = await client.text_document_completion_async(lsp.CompletionParams(document, place(TEXT, "3 years")))
        assert {"least", "market_value", "sum"} <= {item.label for item in offered}

        change(2, FIXED)
        cleared = await published.get()
        assert (cleared.version, list(cleared.diagnostics)) == (2, [])

        hover = await client.text_document_hover_async(lsp.HoverParams(document, place(FIXED, "require")))
        assert hover.contents.value.startswith("A bond must")
        assert await client.text_document_hover_async(lsp.HoverParams(document, lsp.Position(99, 99))) is None

        found = await definition("least")
        assert (found.uri, found.range) == (shared.as_uri(), lsp.Range(lsp.Position(2, 6), lsp.Position(2, 11)))
        assert (await definition("market_value")).uri.endswith("/market_value.rules")

        formatting = lsp.DocumentFormattingParams(document, lsp.FormattingOptions(2, True))
        [edit] = await client.text_document_formatting_async(formatting)
        assert edit.range == lsp.Range(lsp.Position(0, 0), lsp.Position(4, 0))
        assert edit.new_text.endswith('"Weights" {\n  require large: size >= least\n}\n')

        shared.write_text("language 1\n\nparam least = USD 500 million\n")
        client.text_document_did_save(lsp.DidSaveTextDocumentParams(document))
        [error] = (await published.get()).diagnostics
        assert error.range.start == place(FIXED, "use")
        assert error.related_information[0].location.uri == shared.as_uri()

        change(3, "language 1 let")
        assert [error.code for error in (await published.get()).diagnostics] == ["R101"]
        assert not await client.text_document_formatting_async(formatting)

        client.text_document_did_close(lsp.DidCloseTextDocumentParams(document))
        assert not (await published.get()).diagnostics
        await client.shutdown_async(None)
    finally:
        client.exit(None)
        await client.stop()


def test_a_session(tmp_path):
    # Playwright, in other tests, leaves an event loop running in the main thread.
    with ThreadPoolExecutor(1) as thread:
        thread.submit(asyncio.run, asyncio.wait_for(session(tmp_path), timeout=120)).result()
