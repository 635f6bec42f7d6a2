* Probe pads and short leads, at on-wafer sizes.
.subckt pads in out chip_in chip_out chip_com common
Cpad_in  in common    {C_pad_in}
Cpad_out out common   {C_pad_out}
Cpad_io  in out       {C_pad_io}
Lin  in chip_in       {L_in}
Lout chip_out out     {L_out}
Lcom chip_com common  {L_com}
.ends
.fit L_in  15p min=0.05p max=1n shared spread=4 ; input lead
.fit L_out 15p min=0.05p max=1n shared spread=4 ; output lead
.fit L_com 4p  min=0.01p max=0.3n shared spread=4 ; common lead or via
.fit C_pad_in  10f min=0.02f  max=10p shared spread=4 guess={10f*sqrt(0.1+data_cfb/20f)} ; input pad
.fit C_pad_out 10f min=0.02f  max=10p shared spread=4 guess={10f*sqrt(0.1+data_cfb/20f)} ; output pad
.fit C_pad_io  1f  min=0.002f max=1p  shared spread=4 guess={0.05*data_cfb} ; pad to pad
