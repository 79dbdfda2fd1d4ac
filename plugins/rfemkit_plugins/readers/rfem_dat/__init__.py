"""The input files of Fenton and Griffiths's RFEM programs."""
