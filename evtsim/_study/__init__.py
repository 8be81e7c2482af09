"""Running a config: planning, executors, the result store and summaries."""
