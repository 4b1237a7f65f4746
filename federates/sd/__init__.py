"""System dynamics: Vensim and XMILE models, stepped through PySD."""
