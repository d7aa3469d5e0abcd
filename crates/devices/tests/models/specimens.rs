//! Cards invented for the tests, with the sizes, temperatures and biases that they are tried at.

use crate::bench::{Matrix, Specimen, grid};

pub struct Suite {
    pub specimens: Vec<Specimen>,
    /// For an n-type device.
    pub biases: Matrix,
}

pub fn all() -> Vec<Suite> {
    vec![
        diode(),
        mos1(),
        mos2(),
        mos3(),
        mos6(),
        bsim3(),
        bsim3_corners(),
        bsim4(),
        bsim4_modes(),
        bjt(),
        vbic(),
        jfet(),
        mesfet(),
        vdmos(),
    ]
}

/// Each variant of a card, in turn at each of some types, instances and temperatures.
fn vary(base: &str, variants: &[&str], uses: &[(&'static str, &str, f64)]) -> Vec<Specimen> {
    let each = variants.iter().flat_map(|variant| uses.iter().map(move |case| (variant, case)));
    each.map(|(variant, &(kind, instance, celsius))| {
        // A threshold marked ± takes the sign of the device's type.
        let card = format!("{base} {variant}")
            .replace('±', if kind.starts_with('p') || kind == "vdmosp" { "-" } else { "" });
        let words: Vec<_> = card.split_whitespace().collect();
        let name = |k: usize| words[k].split('=').next();
        let last =
            (0..words.len()).filter(|&k| (k + 1..words.len()).all(|later| name(later) != name(k)));
        Specimen::new(
            kind,
            &last.map(|k| words[k]).collect::<Vec<_>>().join(" "),
            instance,
            celsius,
        )
    })
    .collect()
}

pub fn diode() -> Suite {
    let variants = [
        "rs=0",
        "n=1.7 cjo=2e-12 vj=0.7 m=0.4 tt=5e-9 eg=0.9 xti=2",
        "bv=5.1 ibv=1e-4 cjo=1e-12 fc=0.3 tnom=50",
        "bv=5.1 nbv=2 tcv=1e-3 trs=2e-3 cjo=1e-13 tt=1e-9 ttt1=1e-3",
        "jsw=3e-14 cjo=1e-12 cjp=4e-13 php=0.8 mjsw=0.25",
        "ikf=1e-3",
        "bv=0 ibv=1e-9",
        "cjo=1e-12 tlevc=1 cta=1e-3 tpb=2e-3",
        "level=3 jsw=1e-14 jtun=1e-9 jtunsw=3e-10 ntun=25 xtitun=-20 keg=0.8 lm=2e-5 wm=1e-5 xm=1e-6 xom=8e3",
    ];
    let uses = [("d", "", 27.0), ("d", "area=3 pj=2", 110.0), ("d", "area=0.5", -30.0)];
    let anode = [-5.4, -5.05, -3.0, -0.5, -0.05, 0.0, 0.1, 0.3, 0.45, 0.6, 0.75, 0.9];
    Suite { specimens: vary("is=2e-14 rs=4", &variants, &uses), biases: grid(&[&anode, &[0.0]]) }
}

fn classic(base: &str, variants: &[&str]) -> Suite {
    let base = format!("cgso=2e-10 cgdo=3e-10 cgbo=1e-10 cj=3e-4 cjsw=2e-10 pb=0.85 {base}");
    let uses = [
        ("nmos", "l=1.5e-6 w=4e-6 ad=2e-11 as=3e-11 pd=2e-5 ps=1e-5", 27.0),
        ("pmos", "l=3e-6 w=20e-6 ad=6e-11 as=6e-11 nrd=0.5", 110.0),
        ("nmos", "l=10e-6 w=2e-6", -20.0),
    ];
    let drain = [-0.2, 0.01, 0.3, 1.1, 2.5, 5.0];
    let gate = [-1.0, 0.2, 0.55, 0.8, 1.05, 1.6, 3.0, 5.0];
    Suite {
        specimens: vary(&base, variants, &uses),
        biases: grid(&[&drain, &gate, &[0.0], &[0.15, 0.0, -2.0]]),
    }
}

pub fn mos1() -> Suite {
    let variants = [
        "vto=±0.7 kp=6e-5 gamma=0.5 phi=0.7 lambda=0.04",
        "tox=2e-8 nsub=2e16 nss=1e10 uo=450 ld=1e-7 js=1e-5 mj=1.1 tnom=60",
        "tox=2e-8 vto=±0.8 rsh=40 cbd=2e-14 is=1e-15 fc=0.1",
        "tox=3e-8 nsub=1e16 tpg=0",
        "tox=3e-8 vto=±0.6 rd=30 rs=50",
    ];
    classic("level=1", &variants)
}

pub fn mos2() -> Suite {
    let variants = [
        "vto=±0.7 gamma=0.5 lambda=0.03",
        "nsub=2e16 nss=2e10 tpg=-1 xj=3e-7 ld=1e-7",
        "vto=±0.7 nsub=2e16 xj=3e-7 nfs=3e11 delta=1.5 ucrit=5e4 uexp=0.15",
        "vto=±0.7 nsub=2e16 xj=3e-7 nfs=3e11 delta=1.5 ucrit=5e4 uexp=0.15 vmax=6e4 neff=3",
        "vto=±0.75 nsub=1e16 xj=2e-7 vmax=5e4 neff=2 ld=-1e-7 mj=1.1",
        "vto=±0.7 kp=5e-5 gamma=0.6 phi=0.55 nsub=9e14 nfs=2e12 vmax=1.5e4 neff=0.02",
        "vto=±0.6 gamma=0.4 nsub=3e16 vmax=8e4 lambda=0.02 nfs=1e11 tnom=70",
    ];
    classic("level=2 tox=2.5e-8 uo=520", &variants)
}

pub fn mos3() -> Suite {
    let variants = [
        "vto=±0.7 gamma=0.5 theta=0.08",
        "nsub=2e16 nss=2e10 xj=3e-7 ld=1e-7 kappa=0.5 tnom=70",
        "vto=±0.8 nsub=3e16 xj=2e-7 ld=5e-8 nfs=5e11 delta=1.2 theta=0.06 eta=0.1 vmax=1.5e5",
        "vto=±0.7 nsub=1e15 vmax=8e4 kappa=5 xl=1e-7 xw=2e-7 wd=2e-7 delvto=0.05 js=1e-5",
    ];
    classic("level=3 tox=2.5e-8 uo=520", &variants)
}

pub fn mos6() -> Suite {
    let variants = [
        "vto=±0.7 gamma=0.6 phi=0.9 kc=4e-5 nc=1.2 kv=0.9 nv=0.85 lambda0=0.02 lambda1=0.005",
        "tox=2e-8 nsub=2e16 ld=1e-7 gamma1=0.03 sigma=0.01",
    ];
    classic("level=6", &variants)
}

pub fn bsim3() -> Suite {
    let variants = [
        "capmod=3",
        "capmod=2 xpart=1 mobmod=2 prwg=0.05 prwb=-0.1 dwg=-5e-9 dwb=4e-9 a1=0.05 a2=0.8 pvag=0.3",
        "xpart=0.5 mobmod=3 uc=-0.03 ngate=5e20 cgdl=1e-10 cgsl=2e-10 ckappa=0.4 noff=1.6 voffcv=-0.05",
        "alpha0=1e-7 alpha1=0.5 beta0=18 dvt0w=0.3 dvt1w=4e6 cdscd=1e-4 cit=1e-4 b0=1e-7 b1=1e-6 a1=-0.02",
        "lvth0=0.01 wk1=0.02 pu0=3 ll=1e-15 ww=-2e-15 dlc=4e-8 xl=-2e-8 tcj=1e-3 tpb=1e-3 cjswg=2e-10 pbswg=0.7 jsw=1e-9",
        "version=3.2 toxm=7.5e-9 prt=200 tnom=45",
        "version=3.2 capmod=2",
    ];
    bsim3_with(&variants)
}

pub fn bsim3_corners() -> Suite {
    off_the_corners(bsim3_with(&[
        "capmod=0 vfbcv=-0.9 cgdl=1e-10",
        "version=3.2 capmod=0 xpart=1",
        "capmod=1 cgdl=1e-10 cgsl=2e-10 ckappa=0.4",
        "version=3.2 capmod=1 xpart=0.5",
    ]))
}

/// The oldest charge models have corners where a voltage is zero, and so no capacitance there.
fn off_the_corners(mut suite: Suite) -> Suite {
    suite.biases.iter_mut().for_each(|bias| bias[2] -= 0.023);
    suite
}

fn bsim3_with(variants: &[&str]) -> Suite {
    let base = "level=49 version=3.3 tox=8e-9 nch=2e17 vth0=±0.55 k1=0.6 k2=0.01 k3=2 u0=380 vsat=1e5 \
                dvt0=1.5 dvt1=0.6 rdsw=500 lint=3e-8 wint=5e-8 ags=0.2 cgdo=2e-10 cgso=2.5e-10 cj=9e-4 pb=0.8";
    let uses = [
        ("nmos", "l=0.4e-6 w=1e-6 ad=1e-12 as=2e-12 pd=4e-6 ps=6e-6", 27.0),
        ("pmos", "l=0.5e-6 w=6e-6 ad=5e-12 as=5e-12 pd=3e-6 ps=14e-6", 110.0),
        ("nmos", "l=5e-6 w=0.8e-6", -20.0),
    ];
    let axes: [&[f64]; 4] = [
        &[-0.2, 0.01, 0.3, 1.2, 3.3],
        &[-1.5, 0.0, 0.4, 0.65, 1.0, 2.0, 3.3],
        &[0.0],
        &[0.2, 0.0, -1.5],
    ];
    Suite { specimens: vary(base, variants, &uses), biases: grid(&axes) }
}

pub fn bsim4() -> Suite {
    let variants = [
        "capmod=2",
        "capmod=1 xpart=1 mobmod=1 uc=-0.03 prwb=0.1 rdswmin=20 dwg=-1e-9 dwb=1e-9 a1=0.05 a2=0.8 pvag=0.3",
        "xpart=0.5 mobmod=2 ngate=3e20 cgdl=2e-10 cgsl=1e-10 ckappas=0.1 ckappad=0.3 noff=1.6 voffcv=-0.05",
        "version=4.7 igcmod=1 igbmod=1 pigcd=1.5 ngate=2e20 poxedge=1.1 vfbsdoff=0.02 agidl=1e-5 bgidl=1.5e9 egidl=0.4",
        "igcmod=2 igbmod=1  aigs=0.012 aigd=0.014 dlcig=6e-9 dlcigd=3e-9 agidl=1e-5 agisl=3e-5 bgisl=1e9 egisl=0.3",
        "alpha0=1e-8 alpha1=0.5 beta0=9 dvtp0=2e-9 dvtp1=0.3 fprout=0.5 pdits=0.1 pditsd=0.3 pditsl=1e6 minv=0.3 lpeb=4e-9",
        "cvchargemod=1 minvcv=0.2 voffcvl=-1e-9 dvtp2=1e-9 dvtp3=1 dvtp4=2 dvtp5=0.01 ud=1e15 up=0.1 lp=1e-7 epsrox=4.4",
        "tempmod=1 ua1=1e-3 ub1=-1e-3 uc1=1e-3 at=1e-3 prt=1e-3 tvoff=1e-3 tnfactor=0.2 teta0=0.01 tvoffcv=1e-3 voffcv=0.05",
        "binunit=2 lvth0=1e-9 wk1=3e-9 pu0=1e-17 ll=1e-17 ww=-2e-16 dlc=6e-9 xl=-1e-8 xw=1e-8 dvt0w=0.2 tnom=45",
        " kvth0=5e-9 lkvth0=1e-8 llodvth=1 stk2=1e-9 steta0=1e-9 tku0=0.2 wpemod=1 kvth0we=2e-3 k2we=1e-3  web=20 wec=50",
        "version=4.7 rgatemod=1 rshg=8 rbodymod=1 rbpb=200 rbdb=300 rsh=10 dmcg=8e-8 geomod=2  diomod=2 bvs=1.2",
        "version=4.7 geomod=7 dmcg=1e-7 dmci=6e-8 dmdg=5e-8 rsh=10  permod=0 cjswgs=2e-10 pbswgs=0.7 cjd=8e-4 jsws=1e-9 njs=1.2 tcj=1e-3 tpbsw=1e-3",
        "version=4.7 ngate=2e20 igcmod=1 igbmod=1 epsrox=4.4 geomod=9 dmcg=1e-7",
        "version=4.6 ngate=2e20 igcmod=1 igbmod=1 epsrox=4.4 ud=1e15 agidl=1e-5 diomod=0 bvs=1.3",
        "version=4.5 ngate=2e20 igcmod=1 igbmod=1 epsrox=4.4 ud=1e15 agidl=1e-5",
        "version=4.5 toxe=2e-8 toxp=2e-8 ndep=2e17 dvt0=0.1",
    ];
    bsim4_with(&variants)
}

pub fn bsim4_modes() -> Suite {
    off_the_corners(bsim4_with(&[
        "jtss=1 jtsd=2 jtssws=1e-6 jtsswgs=2e-6 jtsswgd=1e-6 njts=15 njtsswd=12 vtss=6 xtss=0.2 tnjts=0.3 jtweff=1e-7 dmcg=1e-7",
        "rdsmod=1 rdw=300 rsw=150 rdwmin=30 rswmin=10 prwg=0.8 prwb=0.1 prt=50 ngate=3e20 rsh=10 dmcg=1e-7",
        "rgatemod=2 rshg=8 xrcrg1=10 xrcrg2=2 cgdl=2e-10",
        "rgatemod=3 rshg=8 cgdl=2e-10 cgsl=1e-10 cgbo=2e-10 igcmod=1",
        "rbodymod=2 rbps0=80 rbpd0=60 rbpsl=0.3 rbpdw=-0.5 rbsbx0=200 rbdby0=300 rbsdbxnf=-1 rbpbxw=-1 dmcg=1e-7",
        "vtl=1e5 xn=3.5 lc=8e-9",
        "lambda=2e-6 vtl=2e5",
        "mobmod=3 ua=0.5 uc=-0.02 ua1=0.01 uc1=0 eu=1.2 ud=0.4 ucs=1.3",
        "mobmod=4 ud=1e15",
        "mobmod=5 ud=1e15 uc=-0.03 uc1=-0.01",
        "mobmod=6 ud=1e15 ua=1e-15 ua1=0 uc=-1e-16 uc1=0",
        "tempmod=2 ua1=1e-3 ub1=-1e-3 uc1=1e-3 at=1e-3 prt=1e-3 dvtp0=2e-9 igcmod=1 igbmod=1 kt1l=1e-9",
        "tempmod=3 ua1=0.5 ub1=-0.8 uc1=1 at=1e-3",
        "gidlmod=1 agidl=1e-5 bgidl=1e9 egidl=0.2 rgidl=0.9 kgidl=0.3 fgidl=0.5 agisl=2e-5 kgisl=0.1",
        "capmod=0 vfbcv=-0.9 cgdl=1e-10",
        "mtrlmod=1 cf=1e-10 eot=1.4e-9 phig=4.3 epsrsub=13 vddeot=±1.1 toxm=1.4e-9 ni0sub=2e10 bg0sub=1.1 agidl=1e-5 igcmod=1 pigcd=1.5 epsrox=7",
        "mtrlmod=1 cf=1e-10 mtrlcompatmod=1 eot=1.4e-9 ngate=3e20 epsrgate=10 easub=4.1 toxm=1.5e-9",
    ]))
}

fn bsim4_with(variants: &[&str]) -> Suite {
    let base = "level=54 version=4.8 toxe=1.8e-9 toxp=1.5e-9 toxref=1.8e-9 ndep=2e18 xj=2.5e-8 vth0=±0.42 \
                k1=0.45 k2=-0.01 k3=1 lpe0=5e-9 dvt0=0.8 dvt1=1.2 eta0=0.01 etab=-0.005 dsub=0.3 nfactor=1.8 \
                u0=0.035 vsat=1.2e5 pclm=0.3 pdiblc1=0.01 rdsw=180 lint=4e-9 wint=6e-9 ags=0.1 \
                cgdo=1e-10 cgso=1.2e-10";
    let uses = [
        (
            "nmos",
            "l=70e-9 w=0.3e-6 ad=4e-14 as=6e-14 pd=1e-6 ps=4e-7 sa=2e-7 sb=4e-7 sc=5e-7 rgeomod=1",
            27.0,
        ),
        (
            "pmos",
            "l=90e-9 w=4e-6 nf=4 sa=3e-7 sb=3e-7 sd=2e-7 sca=2 scb=0.01 delvto=0.02 rgeomod=1",
            110.0,
        ),
        ("nmos", "l=1e-6 w=1e-6 nf=2 min=1 nrd=2 nrs=1", -20.0),
    ];
    let axes: [&[f64]; 4] = [
        &[-0.2, 0.01, 0.15, 0.6, 1.2],
        &[-0.9, 0.0, 0.3, 0.5, 0.8, 1.2],
        &[0.0],
        &[0.2, 0.0, -0.5],
    ];
    Suite { specimens: vary(base, variants, &uses), biases: grid(&axes) }
}

pub fn bjt() -> Suite {
    let variants = [
        "bf=120",
        "bf=200 br=3 nf=1.02 nr=1.05 vaf=60 var=15 ikf=5e-3 ikr=1e-3 ise=2e-14 ne=1.6 isc=1e-13 xtb=1.4 eg=1.15",
        "cje=2e-12 vje=0.8 mje=0.4 cjc=1e-12 vjc=0.6 mjc=0.3 fc=0.6 tf=3e-10 tr=2e-8 tnom=50",
        "tf=3e-10 xtf=4 vtf=3 itf=2e-3 ikf=1e-2 nkf=0.6 vaf=40 cje=1e-13",
        "rb=100 re=2 rc=15 cjc=1e-12 xcjc=0.6 cje=1e-12 trc1=2e-3 tre1=1e-3",
        "rb=300 rbm=20 ikf=2e-3 vaf=30",
        "rb=300 rbm=20 irb=1e-5",
        "cjs=2e-12 vjs=0.7 mjs=0.4",
        "cjs=2e-12 vjs=0.7 mjs=0.4 subs=1",
        "tf=3e-10 ptf=25 cje=1e-13",
        "ise=2e-14 isc=1e-13 vaf=50 ikf=5e-3 xtb=1 tbf1=5e-3 tbr2=1e-5 tnf1=2e-4 tnr1=-3e-4 tne1=5e-4 tnc2=1e-6 tikf1=-4e-3 tvaf1=1e-3",
        "tlev=1 tlevc=1 xtb=3e-3 ise=2e-14 cje=1e-12 cjc=1e-12 cte=1e-3 ctc=2e-3 tvje=2e-3 tvjc=1e-3 tmje1=1e-3 tf=1e-10 ttf1=2e-3 tnom=40",
        "ibe=2e-15 ibc=3e-15 nf=1.05 c2=20 c4=50",
        "rco=80 vo=3 gamma=2e-11 rc=5 quasimod=1",
    ];
    let uses = [("npn", "", 27.0), ("pnp", "", 100.0), ("npn", "", -20.0)];
    let axes: [&[f64]; 4] =
        [&[0.05, 0.2, 1.0, 6.0], &[-2.0, 0.0, 0.3, 0.55, 0.65, 0.75], &[0.0, 0.9], &[-3.0, 0.1]];
    Suite { specimens: vary("is=1e-15", &variants, &uses), biases: grid(&axes) }
}

pub fn vbic() -> Suite {
    let base = "level=9 is=5e-17 ibei=3e-19 iben=1e-15 ibci=2e-19 ibcn=1e-15 rcx=12 rci=40 rbx=15 rbi=45 re=3 rbp=6 rs=30 \
                cje=9e-15 cjc=3e-15";
    let variants = [
        "vef=60 ver=5 ikf=8e-3 ikr=2e-3 nf=1.02 nr=1.01 nei=1.03 cbeo=1e-15 cbco=2e-15 wbe=0.8 fc=0.8",
        "gamm=1e-11 vo=1.5 hrcf=2 qco=1e-15 avc1=2 avc2=14 tavc=1e-3 xvo=1.5 xrci=1 xre=-0.4 xrbi=0.8 xrcx=0.2 xrbx=0.5",
        "isp=1e-18 wsp=0.7 nfp=1.04 ikp=1e-4 ibeip=4e-19 ibenp=2e-14 ibcip=2e-16 ibcnp=5e-15 cjep=4e-15 cjcp=5e-15 xrs=1.5 xrbp=1",
        "tf=2e-12 qtf=0.3 xtf=10 vtf=5 itf=2e-2 tr=1e-11 ikf=5e-3 qbm=1 nkf=0.45 ea=1.05 eaie=1.06 xis=2.3 xii=3.3 tnf=2e-4",
        "aje=0.05 ajc=0.02 ver=4 vbbe=1.6 nbbe=4 ibbe=1e-7 isrr=0.7 dear=0.02 xisr=0.5 tnom=45",
    ];
    let uses = [("npn", "", 27.0), ("pnp", "", 100.0), ("npn", "", -20.0)];
    let axes: [&[f64]; 4] =
        [&[0.1, 0.3, 1.0, 3.0], &[-1.5, 0.0, 0.5, 0.7, 0.85], &[0.0], &[-2.0, 0.0]];
    Suite { specimens: vary(base, &variants, &uses), biases: grid(&axes) }
}

pub fn mesfet() -> Suite {
    let variants =
        ["lambda=0.05 alpha=1.7 b=0.5", "cgs=3e-13 cgd=1e-13 pb=0.8 is=1e-13 rd=20 rs=10"];
    let uses = [("nmf", "", 27.0), ("pmf", "area=2", 100.0)];
    let axes: [&[f64]; 3] =
        [&[-0.1, 0.05, 0.7, 2.0, 6.0], &[-3.0, -1.4, -0.8, 0.0, 0.55], &[0.0, 1.0]];
    Suite { specimens: vary("vto=-1.6 beta=8e-4", &variants, &uses), biases: grid(&axes) }
}

pub fn vdmos() -> Suite {
    let base = "vto=±3.5 kp=6 cgs=1e-9 cgdmax=2e-9 cgdmin=5e-11 a=0.3 cjo=9e-10 is=6e-11 rb=0.02";
    let variants = [
        "ksubthres=0.25 mtriode=0.7 lambda=0.003 subshift=0.1",
        "rd=0.06 rs=0.02 rg=3 rds=1e6 n=1.1 tt=1e-7 vj=0.7 m=0.4 trd1=4e-3 trs1=1e-3",
        "theta=0.03 tcvth=4e-3 mu=-1.2 tksubthres1=2e-3 bv=30 ibv=1e-4 nbv=3",
        // Without capacitances, since ngspice's Jacobian lacks the slope of this resistance.
        "rd=0.1 rq=0.5 vq=40 texp0=1.7 cgs=0 cgdmax=0 cgdmin=0 cjo=0",
    ];
    let uses = [("vdmosn", "", 27.0), ("vdmosp", "", 100.0), ("vdmosn", "", -20.0)];
    let axes: [&[f64]; 3] =
        [&[-0.7, -0.1, 0.05, 1.0, 5.0, 30.2], &[-2.0, 0.0, 3.0, 3.7, 5.0, 10.0], &[0.0]];
    Suite { specimens: vary(base, &variants, &uses), biases: grid(&axes) }
}

pub fn jfet() -> Suite {
    let variants = [
        "lambda=0.02",
        "b=0.7 cgs=3e-12 cgd=1e-12 pb=0.8 fc=0.4 is=1e-13 tcv=2e-3 bex=-1.2 tnom=40",
        "rd=20 rs=30 cgs=3e-12 vtotc=-2e-3 betatce=-0.5 xti=3",
    ];
    let uses = [("njf", "", 27.0), ("pjf", "area=2", 100.0), ("njf", "area=0.5", -20.0)];
    let axes: [&[f64]; 3] =
        [&[-0.1, 0.05, 0.7, 2.0, 9.0], &[-3.0, -1.4, -0.8, 0.0, 0.5], &[0.0, 1.0]];
    Suite { specimens: vary("vto=-1.6 beta=8e-4", &variants, &uses), biases: grid(&axes) }
}
