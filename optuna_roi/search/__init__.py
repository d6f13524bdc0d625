"""Who gets the next trial, and when regions begin and end."""
