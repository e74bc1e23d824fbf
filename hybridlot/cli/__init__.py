"""The command line, with one module for each command.

`--help` imports all of them, so each imports pandas, the solvers and the harness only when it runs.
"""
