"""Display filters. They choose what is shown, and never change the analysis."""
