use crate::{deck, element, nodes, value};
use wavelax_netlist::{Deck, Description, ElementKind, FileCache, Overrides};

fn elaborate(cards: &str, overrides: Overrides) -> Description {
    let deck = Deck::from_text(&format!("title\n{cards}"), "deck").unwrap();
    deck.elaborate(&overrides, &FileCache::default()).unwrap()
}

#[test]
fn names_scopes_and_multipliers_follow_the_instances() {
    let deck = deck(
        ".global vcc\n.subckt outer p\n.subckt inner q\nR1 q N 1 m=5\nR2 vcc GND 1\n.ends
        X2 p inner m=3\n.ends\nX1 top / outer m=2",
    );
    assert_eq!(nodes(&deck, "r.x1.x2.r1"), ["top", "x1.x2.n"]);
    assert_eq!(nodes(&deck, "r.x1.x2.r2"), ["vcc", "0"]);
    assert_eq!(element(&deck, "r.x1.x2.r1").multiplier, 30.0);
    let scope = |name| deck.scope_path(deck.node_scopes[deck.find_node(name).unwrap().index()]);
    assert_eq!([scope("X1.X2.N"), scope("vcc")], ["x1.x2", ""]);
}

#[test]
fn parameters_are_scoped_to_instances() {
    let deck = deck(
        ".param k=40 l=9\n.subckt s p params: k=1 l={2*k}\n.param z={l+1}\nr1 p 0 {z}\n.ends
        x1 a s\nx2 a s params: k={k/4}\nx3 a s z=7\nx4 a s k=3 l={k^2}",
    );
    assert_eq!([1, 2, 3, 4].map(|n| value(&deck, &format!("r.x{n}.r1"))), [3.0, 21.0, 7.0, 10.0]);
    assert_eq!(deck.warnings.len(), 1, "only x4 reads differently in other dialects");
}

#[test]
fn copies_of_a_cell_share_their_sizes_only_under_equal_holders() {
    let deck = deck(
        ".model n nmos\n.param k=1
.subckt fet d w=1\n.if (w*k > 5)\nMwide d d 0 0 n w={w*k}\n.else\nMnarrow d d 0 0 n w={w*k}\n.endif\n.ends
.subckt cell d\nX d fet w=2\n.ends
.subckt row d\nXa d cell\nXb d cell\n.ends
.subckt bank d k=1\nXa d row\nXb d row\n.ends
X1 a row\nX2 a bank k=3\nX3 a bank k=2\nX4 a row",
    );
    let width = |element: &wavelax_netlist::Element| match element.kind {
        ElementKind::Device { parameters, .. } => deck.parameter_sets[parameters.index()][0].1,
        _ => f64::NAN,
    };
    let widths: Vec<f64> = deck.elements.iter().map(width).collect();
    assert_eq!(widths, [2.0, 2.0, 6.0, 6.0, 6.0, 6.0, 4.0, 4.0, 4.0, 4.0, 2.0, 2.0]);
    let is_wide = |element: &wavelax_netlist::Element| deck.element_name(element).contains("wide");
    assert!(deck.elements.iter().all(|element| is_wide(element) == (width(element) > 5.0)));
    assert!(deck.warnings.is_empty(), "{:?}", deck.warnings);
}

#[test]
fn an_argument_that_would_be_circular_reads_the_caller() {
    let deck = deck(".param l=5\n.subckt s p w=1 l={2*w}\nr1 p 0 {w}\n.ends\nx1 a s w={l}");
    assert_eq!(value(&deck, "r.x1.r1"), 5.0);
}

#[test]
fn a_misspelt_argument_is_reported() {
    let deck = deck(".subckt s p w=1\nr1 p 0 {w}\n.ends\nx1 a s ww=2");
    assert!(deck.warnings[0].cause.contains("no parameter `ww`"));
}

#[test]
fn conditions_choose_cards_and_end_recursion() {
    let deck = deck(
        ".subckt chain p n=0\n.if (n == 0)\n.param r=1\n.elseif(n == 1)\n.param r=2\n.else
        .param r=3\n.endif\nr1 p 0 {r}\n.if (n > 0)\nx1 p chain n={n-1}\n.endif\n.ends\nx1 a chain n=2",
    );
    assert_eq!(deck.elements.len(), 3);
    assert_eq!(
        ["r.x1.r1", "r.x1.x1.r1", "r.x1.x1.x1.r1"].map(|x| value(&deck, x)),
        [3.0, 2.0, 1.0]
    );
}

#[test]
fn overrides_replace_parameters_and_temperature() {
    let parameters = vec![("R".into(), 5.0), ("temp".into(), 80.0)];
    let cards = ".param r=1 twice={2*r}\n.temp 0\nr1 a 0 {twice+temper}";
    assert_eq!(
        value(&elaborate(cards, Overrides { parameters, ..Default::default() }), "r1"),
        90.0
    );
    let unknown = Overrides { parameters: vec![("q".into(), 1.0)], ..Default::default() };
    let error =
        Deck::from_text("t\nr1 a 0 1", "deck").unwrap().elaborate(&unknown, &FileCache::default());
    assert!(error.unwrap_err().cause.contains("`q`"));
}

#[test]
fn the_comma_before_the_sigmas_may_be_missing() {
    let drawn = |value: &str| {
        let seeded = Overrides { seed: Some(7), ..Default::default() };
        elaborate(&format!(".param n=3\nr1 a 0 '{value}'"), seeded).elements[0].kind.clone()
    };
    assert_eq!(drawn("gauss(10, 0.1  n)"), drawn("gauss(10, 0.1, n)"));
    assert_ne!(drawn("gauss(10, 0.1  n)"), drawn("10"));
}

#[test]
fn draws_depend_on_the_seed_and_place_alone() {
    let draws = |instances: &[usize], seed| {
        let mut cards = ".param g=agauss(10,6,3)\n.subckt s p\nr1 p 0 {g}\n.ends\n".to_owned();
        cards.extend(instances.iter().map(|n| format!("x{n} a s\n")));
        let deck = elaborate(&cards, Overrides { seed, ..Default::default() });
        let ohms = |kind: &ElementKind| match kind {
            ElementKind::Resistor(resistor) => resistor.value,
            _ => unreachable!(),
        };
        deck.elements.iter().map(|element| ohms(&element.kind)).collect::<Vec<_>>()
    };
    assert_eq!(draws(&[1, 2], None), [10.0, 10.0]);
    assert_eq!(draws(&[1, 2], Some(7))[1], draws(&[2], Some(7))[0]);
    assert_ne!(draws(&[1], Some(7)), draws(&[1], Some(8)));
    let sample = draws(&(0..4000).collect::<Vec<_>>(), Some(7));
    let mean = sample.iter().sum::<f64>() / 4000.0;
    let deviation = (sample.iter().map(|x| (x - mean).powi(2)).sum::<f64>() / 4000.0).sqrt();
    assert!((mean - 10.0).abs() < 0.13 && (deviation - 2.0).abs() < 0.1, "{mean} ± {deviation}");
}
