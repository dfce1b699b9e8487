"""From solid k-mers to the compacted de Bruijn graph."""
