"""The REST API, the client, the command line and the launcher."""
