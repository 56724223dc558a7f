"""The script for `panel serve app.py --address 127.0.0.1 --args PATH`."""

import sys

from geodask.dashboards.shell import dashboard

dashboard(sys.argv[1] if len(sys.argv) > 1 else ".").servable(title="geodask")
