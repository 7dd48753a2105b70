"""The paper's ensemble: least-squares Padé members in extended precision, and their average."""
