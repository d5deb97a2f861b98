"""The methodology document: composed once from the tree, then set as HTML, Markdown or PDF."""
