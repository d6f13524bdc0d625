"""From a study to its optima, regions, summary and verdict, and their text."""
