import sys

from hdrcodec.cli import start

sys.exit(start())
