"""What each command does: `run` takes inputs and a request, and returns a `CommandResult` of tables.

An input is a file or a table in memory. No command writes an output or prints: outputs.py and the console do that.
"""
