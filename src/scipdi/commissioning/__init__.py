"""The public path of `Acceptance`. The work is done in `scipdi.analysis`."""
