* The classic package: two lead sections and a bond wire a side.
.subckt classic_package p1 p2 b c chip_in chip_out chip_com tap common
L1 p1 a          {L1}
C1 a  common     {C1}
L2 a  b          {L2}
C2 b  common     {C2}
L3 b  chip_in    {L3}
L4 chip_com tap  {L4}
L7 chip_out c    {L7}
C3 c  common     {C3}
L5 c  d          {L5}
C4 d  common     {C4}
L6 d  p2         {L6}
C5 b  c          {C5}
.ends
.fit L1 0.2n  min=1p   max=10n shared spread=3 ; input lead, outside the package
.fit L2 0.2n  min=1p   max=10n shared spread=3 ; input lead, inside the package
.fit L3 0.3n  min=1p   max=10n shared spread=3 ; input bond wire
.fit L4 0.15n min=0.5p max=5n  shared spread=3.5 ; common bond wire
.fit L5 0.2n  min=1p   max=10n shared spread=3 ; output lead, inside the package
.fit L6 0.2n  min=1p   max=10n shared spread=3 ; output lead, outside the package
.fit L7 0.2n  min=1p   max=10n shared spread=3 ; output bond wire
.fit C1 60f   min=0.2f max=50p shared spread=4 guess={60f*sqrt(1+data_cfb/0.5p)} ; input lead to ground, outer
.fit C2 60f   min=0.2f max=50p shared spread=4 guess={60f*sqrt(1+data_cfb/0.5p)} ; input lead to ground, inner
.fit C3 50f   min=0.2f max=50p shared spread=4 guess={50f*sqrt(1+data_cfb/0.5p)} ; output lead to ground, inner
.fit C4 50f   min=0.2f max=50p shared spread=4 guess={50f*sqrt(1+data_cfb/0.5p)} ; output lead to ground, outer
.fit C5 20f   min=0.05f max=5p shared spread=4 guess={0.15*data_cfb} ; input lead to output lead
