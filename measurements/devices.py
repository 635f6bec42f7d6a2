"""The invented devices of the simulated measurements: ngspice sub-circuits with pins in, out, common."""

# A small four-lead plastic package; `chip_in`, `chip_out` and `chip_com` are the ends of its bond wires.
PACKAGE = """\
L1 in a 0.22n
C1 a common 45f
L2 a b 0.18n
C2 b common 80f
L3 b chip_in 0.42n
L4 chip_com tap 0.11n
L8 tap common 0.05n
L7 chip_out c 0.15n
C3 c common 70f
L5 c d 0.20n
C4 d common 40f
L6 d out 0.25n
C5 b c 12f
"""
# These come with the chip, so an empty package lacks them.
BOND_PADS = "C6 chip_in chip_com 35f\nC7 chip_out chip_com 45f\n"

# Gummel-Poon: a silicon npn with an fT near 25 GHz at 20 mA.
BIPOLAR_CARD = """\
.model invented_npn npn (is=4e-17 bf=130 vaf=35 ikf=0.25 ise=2e-15 ne=2 br=8 var=6
+ rb=7 re=0.7 rc=3.5 cje=0.5p vje=0.9 mje=0.35 cjc=0.16p vjc=0.7 mjc=0.33 xcjc=0.6
+ cjs=0.14p vjs=0.6 mjs=0.3 tf=4.2p xtf=3 vtf=4 itf=0.2 ptf=25 tr=1n)
"""

# Gummel-Poon: a SiGe transistor on a wafer, with an fT near 150 GHz.
WAFER_CARD = """\
.model invented_hbt npn (is=6e-17 bf=400 vaf=90 ikf=0.08 rb=14 re=3 rc=9 cje=22f vje=0.95 mje=0.25
+ cjc=11f vjc=0.7 mjc=0.25 xcjc=0.45 cjs=5f tf=0.65p xtf=2 itf=0.06 ptf=30)
"""

# Statz: a GaAs field-effect transistor of about 60 mS.
FET_CARD = """\
.model invented_fet nmf (vto=-0.8 beta=0.09 b=0.9 alpha=3 lambda=0.22 rd=2 rs=1.6
+ cgs=0.36p cgd=0.06p pb=0.8)
"""

# Probe pads in parallel, then leads in series: what open-short de-embedding takes away exactly.
PADS = """\
Cp1 in common 24f
Cp2 out common 21f
Cp3 in out 1.5f
Rl1 in l1 0.9
Ll1 l1 chip_in 34p
Rl2 out l2 0.8
Ll2 l2 chip_out 31p
Rl3 common l3 0.15
Ll3 l3 chip_com 6p
"""

_SHORT = "Rshort1 chip_in chip_com 1u\nRshort2 chip_out chip_com 1u\n"


def _device(*parts: str) -> str:
    return f".subckt device in out common\n{''.join(parts)}.ends\n"


PACKAGED_BIPOLAR = _device(
    PACKAGE,
    BOND_PADS,
    "Q1 chip_out chip_in chip_com bulk invented_npn\nRbulk bulk chip_com 120\n",
    BIPOLAR_CARD,
)
PACKAGED_FET = _device(
    PACKAGE,
    BOND_PADS,
    "Rg chip_in gate 2.5\nZ1 chip_out gate chip_com invented_fet\nCds chip_out chip_com 70f\n",
    FET_CARD,
)
OPEN_PACKAGE = _device(PACKAGE)
SHORTED_PACKAGE = _device(PACKAGE, _SHORT)
WAFER_BIPOLAR = _device(PADS, "Q1 chip_out chip_in chip_com chip_com invented_hbt\n", WAFER_CARD)
OPEN_PADS = _device(PADS)
SHORTED_PADS = _device(PADS, _SHORT)
