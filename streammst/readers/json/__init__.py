"""JSON: tables of records, and the documents that hold a graph."""
