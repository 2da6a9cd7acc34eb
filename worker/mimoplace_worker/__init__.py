"""The job record in Redis, the Celery app, and running a job."""
