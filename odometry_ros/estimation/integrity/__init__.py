"""Whether the pose can be trusted, and how a new one is found. Start with judge.py."""
