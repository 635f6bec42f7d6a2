* A bipolar chip that does not amplify: both junctions are plain diodes, at any bias from reverse to forward.
.subckt bjt_cold_chip chip_in chip_out chip_com
Rbx  chip_in bx   {r_bx}
Rb   bx bi        {r_b}
Rpi  bi ei        {r_pi}
Cpi  bi ei        {C_pi}
Rmu  bi ci        {r_mu}
Cmu  bi ci        {C_mu}
Cmux bx ci        {C_mux}
Ro   ci ei        {r_o}
Re   ei chip_com  {r_e}
Rc   ci chip_out  {r_c}
Csub ci sub       {C_sub}
Rsub sub chip_com {r_sub}
.ends
.param temperature=300.15
.fit r_bx  2    min=5m    max=500  shared group=chip spread=3.5 ; outer base resistance
.fit r_b   8    min=10m   max=5k   spread=4 ; inner base resistance
.fit r_e   0.7  min=2m    max=100  shared group=chip spread=3.5 ; emitter resistance
.fit r_c   4    min=5m    max=2k   spread=4 ; collector resistance
.fit r_pi  100k min=10m   max=10g  spread=100 ; base-emitter junction resistance
.fit r_mu  100k min=10m   max=10g  spread=100 ; base-collector junction resistance
.fit C_pi  0.5p min=0.5f  max=20n  spread=6 guess={data_cin} ; base-emitter capacitance
.fit C_mu  50f  min=0.02f max=20n  spread=6 guess={0.4*data_cfb} ; inner base-collector capacitance
.fit C_mux 50f  min=0.02f max=20n  spread=6 guess={0.4*data_cfb} ; outer base-collector capacitance
.fit r_o   100k min=10m   max=10g  spread=100 ; collector-emitter resistance
.fit C_sub 0.1p min=0.05f max=200p spread=6 guess={0.7*data_cout} ; collector-substrate capacitance
.fit r_sub 100  min=0.1   max=100k spread=6 ; substrate resistance
