"""Reading tables, the tasks, jobs, routes, the command line, the page and the report."""

VERSION = "0.1.0"
