* A made-up 1 um, 5 V process and a few gates, for the examples.
.model nch nmos level=3 vto=0.75 uo=560 tox=20n nsub=3e16 xj=0.2u ld=0.08u theta=0.08 eta=0.03
+ vmax=1.6e5 kappa=0.25 nfs=4e11 rsh=30 cj=0.35m cjsw=0.25n mjsw=0.3 cgso=0.22n cgdo=0.22n
.model pch pmos level=3 vto=-0.85 uo=190 tox=20n nsub=2e16 xj=0.25u ld=0.06u theta=0.11 eta=0.04
+ vmax=2.4e5 kappa=1.5 nfs=4e11 rsh=60 cj=0.45m cjsw=0.3n mjsw=0.3 cgso=0.2n cgdo=0.2n

.subckt inv a y vdd
Mp y a vdd vdd pch w=8u l=1u ad=20p as=20p pd=13u ps=13u
Mn y a 0   0   nch w=4u l=1u ad=10p as=10p pd=9u  ps=9u
Cwire y 0 10f
.ends

.subckt nand a b y vdd
Mpa y a vdd vdd pch w=8u l=1u ad=12p as=20p pd=3u  ps=13u
Mpb y b vdd vdd pch w=8u l=1u ad=12p as=20p pd=3u  ps=13u
Mna y a mid 0   nch w=6u l=1u ad=15p as=6p  pd=11u ps=2u
Mnb mid b 0 0   nch w=6u l=1u ad=6p  as=15p pd=2u  ps=11u
Cwire y 0 10f
.ends
