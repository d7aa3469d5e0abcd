//! Every option, and every parameter of the passive elements, sources and switches, either changes a
//! result or is listed in the manual as one that cannot.

use wavelax::{Deck, Options};

/// A source behind a resistance, for the cards under test to load.
const BENCH: &str = "vin in 0 dc 1 pwl(0 0 1u 1 2u -1)\nrin in a 1k\n.tran 10n 2u\n";
const HOT: &str = ".temp 70\n";
const MOS: &str = "m1 a a 0 0 n\n.model n nmos kp=1m cj=10 ld=1u\n";
const DIODE: &str = "d1 a 0 d\n.model d d cjo=100p\n";

/// Cards in which each `<old|new>` is changed in turn.
#[rustfmt::skip]
const WEIGHTY: &[&[&str]] = &[
    &[HOT, "r1 a 0 <1k|2k> m=<1|2> scale=<1|2> tc1=<1m|2m> tc2=<1u|9u> dtemp=<0|9>"],
    &["r1 a 0 r=<1k|2k> tc=<1m|2m>,<1u|9u> temp=<50|90>"],
    &[HOT, "r1 a 0 r l=<9u|8u> w=<2u|3u>\n.model r r rsh=<99|50> short=<0|1u> narrow=<0|.1u>"],
    &[HOT, "r1 a 0 r\n.model r r rsh=99 defl=<9u|8u> defw=<2u|3u> tc1=<1m|2m> tc2=<0|9u> tnom=<9|0>"],
    &["r1 a 0 r\n.model r r r=<1k|2k>\nr2 a 0 1k p\n.model p res r=<1|2>"],
    &[HOT, "c1 a 0 <1n|2n> m=<1|2> scale=<1|2> tc1=<1m|2m> tc2=<1u|9u> dtemp=<0|9>"],
    &["c1 a 0 c=<1n|2n> tc1=1m temp=<50|90> ic=<0|1>\n.tran 10n 1u uic"],
    &["c1 a 0 c l=<9m|8m> w=<2m|3m>\n.model c c cj=<50u|9u> cjsw=<9n|1n> short=<0|1m> narrow=<0|1m>"],
    &["c1 a 0 c l=9m w=2m\n.model c c thick=<1u|2u> di=<4|9>"],
    &["c1 a 0 c\n.model c c c=<1n|2n> vc1=<0|0.2> vc2=<0|0.2>\nc2 a 0 poly <1n|2n> <0|.1n>"],
    &["c1 a 0 q=<1n|2n>*x ic=<0|1>\n.tran 10n 1u uic"],
    &[HOT, "l1 a 0 <1m|2m> m=<1|2> scale=<1|2> tc1=<1m|2m> tc2=<1u|9u> dtemp=<0|9>"],
    &["l1 a 0 l=<1m|2m> tc1=1m temp=<50|90> ic=<0|1m>\n.tran 10n 1u uic"],
    &["l1 a 0 l\n.model l l l=<1m|2m> il1=<0|200> il2=<0|1e5>\nl2 in 0 flux=<1m|2m>*x\n.tran 10n 1u uic"],
    &["l1 a 0 1m\nl2 b 0 1m\nr2 b 0 1k\nk1 l1 l2 <0.5|0.9>"],
    &["i1 a 0 dc <1m|2m> m=<1|2>\nv1 b 0 <1|2>"],
    &["v1 b 0 pulse(<0|1> <2|3> <.1u|.2u> <.1u|.2u> <.1u|.2u> <.1u|0> <.5u|.6u> <2|3>)"],
    &["v1 b 0 sin(<0|1> <2|3> <1meg|2meg> <0|.1u> <0|1meg> <0|9>)"],
    &["v1 b 0 exp(<0|1> <2|3> <.1u|.2u> <.1u|.2u> <1u|.9u> <.1u|.2u>)"],
    &["v1 b 0 sffm(<0|1> <2|3> <4meg|5meg> <1|2> <1meg|.5meg> <0|.1u> <0|9> <0|9>)"],
    &["v1 b 0 am(<0|1> <2|3> <1|2> <1meg|2meg> <4meg|5meg> <0|.1u> <0|9> <0|9>)"],
    &["v1 b 0 pwl(0 <0|1> .2u 2 <.5u|.6u> 0) r=<0|.2u> td=<0|.1u>"],
    &["v1 b 0 dc <0|1> trnoise(<1|2> <.1u|.2u> <1|1.5> <1|2> <1|2> <.1u|.2u> <.1u|.2u>)\n.options seed=<1|2>"],
    &["v1 b 0 trrandom(<1|2> <.1u|.2u> <0|.1u> <1|2> <0|1>)"],
    &[HOT, "b1 a 0 i=1m*v(a) m=<1|2> tc1=<1m|2m> tc2=<0|9u> dtemp=<0|9>\nb2 b 0 v=1 tc1=1m temp=<0|9>"],
    &["e1 b 0 a 0 <1|2>\ng1 a 0 in 0 <1m|2m> m=<1|2>\nf1 a 0 vin <.1|.2> m=<1|2>\nh1 c 0 vin <1|2>"],
    &["s1 a 0 in 0 s\n.model s sw vt=<.3|.5> vh=<.1|-.1> ron=<1k|2k> roff=<9k|8k>"],
    &["vs in b 0\nrs b 0 1k\nw1 a 0 vs w m=<1|2>\n.model w csw it=<.3m|.5m> ih=<.1m|0> ron=<1k|2k> roff=<9k|8k>"],
    &["s1 a 0 in 0 s <on|off> m=<1|2>\n.model s sw vt=0 vh=0.5 ron=1k"],
    &["s1 a 0 in 0 s\n.model s vswitch von=<.8|.6> voff=<.1|.3> ron=<1k|2k> roff=<9k|8k>"],
    &["t1 a 0 b 0 z0=<1k|2k> td=<.3u|.4u> m=<1|2>\nt2 a 0 c 0 z0=1k f=<1meg|2meg> nl=<.3|.4>"],
    &["t1 a 0 b 0 z0=1k td=.3u ic=<0|1>,<0|1m>,<0|1>,<0|1m>\n.tran 10n 1u uic"],
    &[DIODE, ".options temp=<27|50> tnom=<27|50> gmin=<1p|1m> rshunt=<1g|1k> cshunt=<0|1n>"],
    &[DIODE, ".options reltol=<1m|1u> trtol=<7|.1> method=<gear|trap> maxord=<2|1>"],
    &["d1 a 0 d\n.model d d\n.options device minres=<0|99> mincap=<0|1n>"],
    &[MOS, ".options defl=<9u|8u> defw=<9u|8u> defad=<0|1n>\nm2 0 a a 0 n\n.options defas=<0|1n>"],
    &["m1 a a 0 0 n w=9 l=4\n.model n nmos kp=1m ld=1u\n.options scale=<1u|2u>"],
    &["m1 a a 0 0 n w=4u l=1u nf=4\n.model n.1 nmos level=54 wmin=0 wmax=2u vth0=.1
       .model n.2 nmos level=54 wmin=2u wmax=9u\n.options wnflag=<0|1>"],
];

/// Those that the manual lists as having no effect on a transient or an operating point.
#[rustfmt::skip]
const INERT: &[&[&str]] = &[
    &["r1 a 0 1k r ac=<1k|2k> noisy=<1|0> bv_max=<1|9>\n.model r r kf=<0|1> af=<1|2> bv_max=<1|9>"],
    &["v1 b 0 1 ac <1|2> <0|9> distof1 <1|2>"],
    &[DIODE, ".options <klu|sparse> itl1=<100|9> itl4=<10|99> pivtol=<1p|1n> gminsteps=<0|9> <acct|nopage>"],
];

/// The cards as they are, and then with each change alone.
fn variants(parts: &[&str]) -> Vec<String> {
    let cards = parts.concat();
    let with = |changed: usize| {
        let piece = |(index, piece): (usize, &str)| match piece.split_once('|') {
            Some((old, new)) => (if index == changed { new } else { old }).to_owned(),
            None => piece.into(),
        };
        cards.split(['<', '>']).enumerate().map(piece).collect()
    };
    [0].into_iter().chain((1..2 * cards.matches('|').count()).step_by(2)).map(with).collect()
}

fn result(cards: &str) -> Vec<wavelax::Plot> {
    // A row with a `.tran` of its own needs no operating point.
    let bench = BENCH
        .split_inclusive('\n')
        .filter(|x| !(x.starts_with(".tran") && cards.contains(".tran")));
    let deck = Deck::parse(&format!("audit\n{}{cards}", bench.collect::<String>()));
    let results = deck.and_then(|deck| deck.run(&Options::new()));
    results.unwrap_or_else(|error| panic!("{cards}\n{error}")).plots
}

#[test]
fn whatever_is_accepted_has_its_effect() {
    for (rows, has_effect) in [(WEIGHTY, true), (INERT, false)] {
        for row in rows {
            let variants = variants(row);
            let first = result(&variants[0]);
            for variant in &variants[1..] {
                assert_eq!(result(variant) != first, has_effect, "{}\nto\n{variant}", variants[0]);
            }
        }
    }
}
