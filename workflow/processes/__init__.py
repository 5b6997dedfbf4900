"""The processes of a run: starting them quickly, the lock, stopping them, and failures of the machine."""
