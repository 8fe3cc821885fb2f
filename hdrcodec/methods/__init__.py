"""The ways between HDR pixels and an 8-bit base with parameters. They know nothing of bytes."""
