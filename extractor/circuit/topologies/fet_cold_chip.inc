* A field-effect chip that does not amplify: its channel anywhere from open to pinched off, without drain voltage.
.subckt fet_cold_chip chip_in chip_out chip_com
Rg   chip_in gate    {Rg}
Cgs  gate gs         {Cgs}
Ri   gs source       {Ri}
Rgs  gate source     {Rgs}
Cgd  gate gd         {Cgd}
Rgd  gd drain        {Rgd}
Rgdl gate drain      {Rgdl}
Rds  drain source    {Rds}
Cds  drain source    {Cds}
Rs   source chip_com {Rs}
Rd   drain chip_out  {Rd}
.ends
.param temperature=300.15
.fit Rg   1    min=2m    max=500  shared group=chip spread=3.5 ; gate resistance
.fit Rs   1    min=1m    max=200  shared group=chip spread=3.5 ; source resistance
.fit Rd   1    min=1m    max=500  shared group=chip spread=3.5 ; drain resistance
.fit Cgs  0.2p min=0.5f  max=20n  spread=5 guess={0.6*data_cin} ; gate-source capacitance
.fit Ri   2    min=2m    max=2k   spread=5 ; channel resistance under the gate
.fit Cgd  0.1p min=0.02f max=20n  spread=5 guess={0.6*data_cfb} ; gate-drain capacitance
.fit Rgd  2    min=2m    max=20k  spread=5 ; resistance in series with Cgd
.fit Cds  0.1p min=0.05f max=5n   spread=6 ; drain-source capacitance
.fit Rds  1k   min=1m    max=1g   spread=30 guess={data_rout} ; channel resistance
.fit Rgs  200k min=10m   max=10g  spread=100 ; gate leakage
.fit Rgdl 200k min=10m   max=10g  spread=100 ; gate-drain leakage
