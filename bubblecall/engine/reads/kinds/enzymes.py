"""What the restriction enzymes of common RAD protocols leave at the start of a read, in IUPAC letters."""

REMNANTS = {
    "TGCAGG": ["SbfI"],
    "GGCCGC": ["NotI"],
    "TGCAG": ["PstI"],
    "TGCAT": ["NsiI"],
    "AATTC": ["EcoRI"],
    "AGCTT": ["HindIII"],
    "CATGC": ["SphI"],
    "CATGG": ["NcoI"],
    "GATCC": ["BamHI"],
    "GATCT": ["BglII"],
    "CTAGA": ["XbaI"],
    "CTAGC": ["NheI"],
    "CTAGT": ["SpeI"],
    "CCGGC": ["NgoMIV"],
    "CCGGT": ["AgeI"],
    "GTACC": ["KpnI"],
    "AGCTC": ["SacI"],
    "TCGAC": ["SalI"],
    "TCGAG": ["XhoI"],
    "CGCGT": ["MluI"],
    "CWGC": ["ApeKI"],
    "GWCC": ["AvaII"],
    "AATT": ["MluCI", "ApoI"],
    "CATG": ["NlaIII"],
    "GATC": ["MboI", "Sau3AI"],
    "CGAT": ["ClaI"],
    "TAAT": ["AseI"],
    "TATG": ["NdeI"],
    "CGG": ["MspI", "HpaII"],
    "CGA": ["TaqI"],
    "TAA": ["MseI"],
    "TAC": ["Csp6I", "CviQI"],
    "TAG": ["BfaI"],
}

# A letter's index has a bit for each base that it stands for, A's the lowest.
IUPAC = "-ACMGRSVTWYHKDBN"


def base_sets(letters: str) -> list[int]:
    return [IUPAC.index(letter) for letter in letters]
