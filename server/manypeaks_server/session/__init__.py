"""The rules of a session. They know no transport and no SQL."""
