"""Files of one mesh, one format a file."""
