"""Requests, results and errors of the HTTP API. Needs pydantic only, so a client can import it alone."""
