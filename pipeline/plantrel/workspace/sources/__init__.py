"""Listing and reading what a source holds: a folder, a glob, an fsspec URL, an SFTP server or a database."""
