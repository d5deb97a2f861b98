"""Pages about results: a run's or a review's report, a sweep's comparison, and what a notebook shows."""
