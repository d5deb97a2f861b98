"""Help for those who write rules: a starter file, the pages of the error codes, highlighting and a language server."""
