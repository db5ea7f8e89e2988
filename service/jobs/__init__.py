"""Durable jobs: what the API stores, and the workers that run it."""
