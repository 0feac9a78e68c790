"""One file a text format. They share the compiled parser."""
