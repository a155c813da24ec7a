"""The server: live recognition over a WebSocket, whole files over HTTP, and a page."""
