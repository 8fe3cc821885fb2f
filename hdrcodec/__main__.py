import sys

from hdrcodec.cli import main

sys.exit(main())
