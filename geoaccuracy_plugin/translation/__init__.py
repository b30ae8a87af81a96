"""The languages of the interface. Nothing here imports the core, so it works where numpy is missing."""
