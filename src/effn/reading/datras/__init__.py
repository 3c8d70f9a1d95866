"""ICES DATRAS exchange files: hauls (HH), lengths (HL) and aged fish (CA) in one CSV."""
