"""Requests and results, as Pydantic models. Shape only: what needs geometry is checked in `problem`."""
