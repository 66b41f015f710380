"""The programs that CUPS runs. Each starts anew for every job, so they import little."""
