"""The plain values that all stages share: papers, printer profiles, settings and reports."""
