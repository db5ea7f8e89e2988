"""The HTTP edge. Routes parse, delegate to the job store, and reply."""
