"""Reports: figures from stored runs, as one document that every format writes."""
