* The classic package with a tap on the common lead, more stray capacitance, and a delay at each port.
.include classic_package.inc
.subckt full_package in out chip_in chip_out chip_com common
Tin  in common p1 common Z0=50 TD={delay_in}
Tout p2 common out common Z0=50 TD={delay_out}
L8  tap common        {L8}
C6  chip_in chip_com  {C6}
C7  chip_out chip_com {C7}
C8  b tap             {C8}
C9  c tap             {C9}
C10 p1 p2             {C10}
Xleads p1 p2 b c chip_in chip_out chip_com tap common classic_package
.ends
.fit L8  50p min=0.2p  max=5n  shared spread=4 ; common lead
.fit C6  50f min=0.2f  max=50p shared spread=4 guess={50f*sqrt(1+data_cfb/0.5p)} ; input bond pad to common
.fit C7  50f min=0.2f  max=50p shared spread=4 guess={50f*sqrt(1+data_cfb/0.5p)} ; output bond pad to common
.fit C8  40f min=0.2f  max=50p shared spread=4 guess={40f*sqrt(1+data_cfb/0.5p)} ; input lead to common lead
.fit C9  40f min=0.2f  max=50p shared spread=4 guess={40f*sqrt(1+data_cfb/0.5p)} ; output lead to common lead
.fit C10 3f  min=0.01f max=2p  shared spread=5 guess={0.03*data_cfb} ; input to output, outside the package
.fit delay_in  0 min=-300p max=300p shared spread=20p ; 50-ohm line at port 1
.fit delay_out 0 min=-300p max=300p shared spread=20p ; 50-ohm line at port 2
