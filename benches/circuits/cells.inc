* A made-up 60 nm, 1.1 V process and a few cells.
.model nch nmos level=54 version=4.8 toxe=1.9n toxp=1.5n toxm=1.9n xj=20n ndep=2e18 lint=4n wint=5n
+ vth0=0.42 k1=0.42 k2=0.01 k3=0 lpe0=0 dvt0=1 dvt1=2 dsub=0.1 eta0=0.006 nfactor=1.8 voff=-0.13
+ u0=0.04 ua=6e-10 ub=1.2e-18 uc=0 vsat=1.3e5 rdsw=170 pclm=0.05 pdiblc1=0.001 pdiblc2=0.001
+ cgso=0.12n cgdo=0.12n cjs=0.6m cjd=0.6m cjsws=0.1n cjswd=0.1n cjswgs=0.2n cjswgd=0.2n
.model pch pmos level=54 version=4.8 toxe=2n toxp=1.5n toxm=2n xj=20n ndep=1.8e18 lint=4n wint=5n
+ vth0=-0.4 k1=0.42 k2=-0.01 k3=0 lpe0=0 dvt0=1 dvt1=2 dsub=0.1 eta0=0.006 nfactor=1.8 voff=-0.125
+ u0=0.011 ua=1.8e-9 ub=0.6e-18 uc=0 vsat=0.9e5 rdsw=200 pclm=0.12 pdiblc1=0.001 pdiblc2=0.001
+ cgso=0.12n cgdo=0.12n cjs=0.6m cjd=0.6m cjsws=0.1n cjswd=0.1n cjswgs=0.2n cjswgd=0.2n

.global vdd
.param lg=60n diffusion=120n
.func area(w) {w*diffusion}
.func rim(w) {2*(w+diffusion)}

.subckt n d g s w=200n
M1 d g s 0 nch l={lg} w={w} ad={area(w)} as={area(w)} pd={rim(w)} ps={rim(w)}
.ends

.subckt p d g s w=400n
M1 d g s vdd pch l={lg} w={w} ad={area(w)} as={area(w)} pd={rim(w)} ps={rim(w)}
.ends

.subckt inv y a
Xp y a vdd p
Xn y a 0 n
.ends

.subckt driver y a
Xp y a vdd p w=1.6u
Xn y a 0 n w=800n
.ends

.subckt nand y a b
Xpa y a vdd p
Xpb y b vdd p
Xna y a mid n w=300n
Xnb mid b 0 n w=300n
.ends

.subckt nor y a b
Xpa y a mid p w=600n
Xpb mid b vdd p w=600n
Xna y a 0 n
Xnb y b 0 n
.ends

.subckt bit q qb line lineb word
Xp q qb vdd p w=100n
Xpb qb q vdd p w=100n
Xn q qb 0 n w=260n
Xnb qb q 0 n w=260n
Xa line word q n w=130n
Xab lineb word qb n w=130n
.ends

* Both lines are charged while the clock is low.
.subckt column line lineb clock pull pullb
Xp line clock vdd p w=800n
Xpb lineb clock vdd p w=800n
Xn line pull 0 n w=800n
Xnb lineb pullb 0 n w=800n
.ends
