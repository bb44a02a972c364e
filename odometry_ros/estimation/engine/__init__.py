"""The engine runs the filters through time. It knows sensors only by their contract."""
