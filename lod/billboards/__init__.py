"""Billboard clouds (Décoret et al. 2003; Meseth 2006, chapter 7): a few flat quads that stand for much geometry."""
