"""Events in; text, JSON, CSV, JUnit, HTML and terminal screens out."""
