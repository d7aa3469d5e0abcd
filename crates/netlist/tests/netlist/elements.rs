use crate::{assert_close, behaviour, deck, element, nodes, value};
use wavelax_netlist::{
    Description, ElementId, ElementKind, Line, ModelCard, Source, SourceFunction,
};

fn source(card: &str) -> Source {
    match &deck(&format!(".param td=3\nv1 a 0 {card}")).elements[0].kind {
        ElementKind::VoltageSource(source) => (**source).clone(),
        other => panic!("{other:?}"),
    }
}

fn device<'a>(deck: &'a Description, name: &str) -> (&'a ModelCard, Vec<(&'a str, f64)>) {
    let ElementKind::Device { model, parameters } = element(deck, name).kind else { panic!() };
    (&deck.models[model.index()], deck.named(&deck.parameter_sets[parameters.index()]))
}

#[test]
fn sources_keep_their_arguments_as_written() {
    let pulse = Some(SourceFunction::Pulse(vec![0.0, 5.0, 3.0]));
    assert_eq!(source(""), Source::default());
    assert_eq!(
        source("DC=2 AC 1 90"),
        Source { dc: Some(2.0), ac: [1.0, 90.0], ..Source::default() }
    );
    assert_eq!(
        source("1 PULSE (0, 5V, {td}) ac"),
        Source { dc: Some(1.0), ac: [1.0, 0.0], function: pulse.clone(), ..Source::default() }
    );
    assert_eq!(source("pulse 0 5 td").function, pulse);
    let points = vec![(0.0, 0.0), (1.0, 2.0), (3.0, -2.0)];
    let repeating = SourceFunction::Pwl { points, repeat: Some(1.0), delay: 4.0 };
    assert_eq!(source("pwl (0,0) (1,2) (3 -2) r=1 td=4").function, Some(repeating));
}

#[test]
fn passives_take_models_sizes_and_temperature() {
    let deck = deck(
        ".temp 127\n.model poly r rsh=100 narrow=0.5u tc1=1m\n.model plate c cj=1m cjsw=1n
        r1 a 0 poly l=10u w=3u\nr2 a 0 1k tc=1m,10u\nr3 a 0 r = 2 * 3 m=4\nr4 a 0 50 poly temp=27
        c1 a 0 plate l=2u w=3u\nc2 a 0 5a\nl1 a 0 1u ic=2m",
    );
    assert_close(value(&deck, "r1"), 500.0 * 1.1);
    assert_close(value(&deck, "r2"), 1200.0);
    assert_eq!((value(&deck, "r3"), element(&deck, "r3").multiplier), (6.0, 4.0));
    assert_eq!(value(&deck, "r4"), 50.0);
    assert_close(value(&deck, "c1"), 6e-15 + 10e-15);
    assert_eq!(value(&deck, "c2"), 5e-18);
    let ElementKind::Inductor(inductor) = &element(&deck, "l1").kind else { panic!() };
    assert_eq!(inductor.initial_condition(), Some(2e-3));
}

#[test]
fn every_nonlinear_form_becomes_an_expression() {
    let deck = deck(
        "v1 a b 1\ne1 o 0 poly(2) a 0 (b,0) 1 2 3 4 5 6 7\ng1 o 0 value = {v(a) * i(v1)}
        e2 p 0 table {v(a)} = (0,0) (1,10)\nf1 o 0 poly(1) v1 4\ng2 o 0 a 0 1 0 2
        r1 a b {2*v(a)}\nc1 a b q='v(a,b)^2'\nc2 a b c={v(b)}",
    );
    let at = |name| behaviour(&deck, name, &[("a", 2.0), ("b", 3.0), ("v1", 0.5)]);
    assert_eq!(at("e1"), 1.0 + 4.0 + 9.0 + 16.0 + 30.0 + 54.0 + 56.0);
    assert_eq!([at("g1"), at("e2"), at("f1"), at("g2")], [1.0, 10.0, 2.0, 9.0]);
    assert_eq!([at("r1"), at("c1"), at("c2")], [-0.25, 1.0, 3.0]);
}

#[test]
fn references_may_point_forward() {
    let deck =
        deck("k1 l1 l2 l3 0.5\nh1 o 0 vs 7\nl1 a 0 1\nl2 b 0 1\nl3 c 0 1\nvs a b\ne1 p 0 a b 2");
    let coupling =
        |a, b| ElementKind::Coupling { inductors: [ElementId(a), ElementId(b)], coefficient: 0.5 };
    let kinds: Vec<_> = deck.elements[..3].iter().map(|element| element.kind.clone()).collect();
    assert_eq!(kinds, [coupling(4, 5), coupling(4, 6), coupling(5, 6)]);
    assert_eq!(element(&deck, "h1").kind, ElementKind::Ccvs { control: ElementId(7), gain: 7.0 });
    assert_eq!(nodes(&deck, "e1"), ["p", "0", "a", "b"]);
}

#[test]
fn switches_and_lines_are_resolved() {
    let deck = deck(".model s sw(vt=1 vh=0.2 ron=5)\ns1 a 0 c 0 s on\nt1 a 0 c 0 zo=75 f=1meg");
    let ElementKind::Switch(s) = &element(&deck, "s1").kind else { panic!() };
    assert_eq!(
        [s.threshold, s.hysteresis, s.on_resistance, s.off_resistance],
        [1.0, 0.2, 5.0, 1e12]
    );
    assert!(s.initially_on);
    let line = Line { impedance: 75.0, delay: 250e-9, initial: [0.0; 4] };
    assert_eq!(element(&deck, "t1").kind, ElementKind::Line(line.into()));
}

#[test]
fn devices_find_their_model_among_their_words() {
    let deck = deck(
        ".model n nmos(level=49, version=3.2.4 vto 1 vto=2)\n.model q npn mfg=acme\n.model d d
        m1 d<0> a/b#1 n$2 n n l = 1u w=2u off m=3 ic=1,2\nm2 a b c 0 n 1u 2u
        q1 c b q q 2 off\nq2 c b e s q\nd1 a d d 3",
    );
    let (card, parameters) = device(&deck, "m1");
    assert_eq!(deck.named(&card.parameters), [("level", 49.0), ("version", 3.24), ("vto", 2.0)]);
    assert_eq!(
        parameters,
        [("l", 1e-6), ("w", 2e-6), ("off", 1.0), ("icvds", 1.0), ("icvgs", 2.0)]
    );
    assert_eq!(nodes(&deck, "m1"), ["d<0>", "a/b#1", "n$2", "n"]);
    assert_eq!(device(&deck, "m2").1, [("l", 1e-6), ("w", 2e-6)]);
    assert_eq!(device(&deck, "q1").1, [("area", 2.0), ("off", 1.0)]);
    assert_eq!(nodes(&deck, "q1"), ["c", "b", "q", "0"]);
    assert_eq!(nodes(&deck, "q2"), ["c", "b", "e", "s"]);
    assert_eq!(device(&deck, "d1").1, [("area", 3.0)]);
}

#[test]
fn bins_use_the_scaled_size_and_the_last_that_fits() {
    let deck = deck(
        ".model n.1 nmos lmin=1u lmax=2u wmin=0 wmax=1\n.model n.2 nmos lmin=2u lmax=4u wmin=0 wmax=1
        .model unused nmos vto={missing}
        m1 a a 0 0 n l=1.5 w=1\nm2 a a 0 0 n l=2 w=1\nm3 a a 0 0 n l=4 w=1\n.option scale=1u",
    );
    assert_eq!(
        ["m1", "m2", "m3"].map(|name| device(&deck, name).0.name.as_str()),
        ["n.1", "n.2", "n.2"]
    );
}

#[test]
fn equal_instances_share_cards_and_parameters() {
    let deck = deck(
        ".subckt fet d w=1 shift=0\nm1 d d 0 0 own w={w}\n.model own nmos vto={1+shift}\n.ends
        x1 a fet\nx2 b fet w=2\nx3 c fet shift=1\nx4 d fet",
    );
    assert_eq!((deck.models.len(), deck.parameter_sets.len()), (2, 2));
    assert_eq!(deck.named(&device(&deck, "m.x3.m1").0.parameters), [("vto", 2.0)]);
}
