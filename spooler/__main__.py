"""Run the command line as `python -m spooler`."""

from spooler.cli import main

main(prog_name="spooler")
