import sys

from ledclassd.service.main import main

sys.exit(main())
