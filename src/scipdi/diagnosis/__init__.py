"""The public path of `diagnose`. The work is done in `scipdi.analysis`."""
