"""The study file: its keys, its checks, and the system and samples that it describes."""
