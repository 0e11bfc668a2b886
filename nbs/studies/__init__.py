"""What only the studies use. None of it is part of the installed package.

Each study has one cell marked with the nbdev flag `full`, which switches it from a small size to the real one. The
tests skip that cell and run all the others; `python .tools/refresh.py` runs everything and saves the outputs.
"""
