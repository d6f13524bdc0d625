"""What a study has found and what to do next: as objects, text, a command and a callback."""
