"""`python -m qderive`."""

from qderive.cli import main

main(prog_name="qderive")
