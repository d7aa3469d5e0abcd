//! Seeded mutations of a valid deck and of expressions. `WAVELAX_FUZZ_SECONDS` makes each test
//! run for that long, and `WAVELAX_FUZZ_SEED` starts it elsewhere.

use std::time::{Duration, Instant};
use wavelax_netlist::{Deck, ElementKind, FileCache, Overrides};

const DECK: &str = include_str!("every_card.cir");
const QUICK_ROUNDS: usize = 4000;

#[rustfmt::skip]
const PIECES: &[&str] = &[
    "(", ")", "{", "}", "'", "\"", "=", ",", " ", "\n", "\n+", ";", "$", "\\\\", "-", "^", "?", ":",
    ".", "*", "/", "0", "1e308", "1e-320", "99999999999", "µ", "é", "\u{a0}", "\0", "\r", "v(a)",
    "i(v1)", "time", "pwl(", "max(", "limit(", "soft(", "agauss(", "&&", "<=", "!", "@", "all",
];

struct Random(u64);

impl Random {
    fn below(&mut self, bound: usize) -> usize {
        self.0 = self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (self.0 >> 33) as usize % bound
    }

    fn mutate(&mut self, original: &str) -> Vec<u8> {
        let mut bytes = original.as_bytes().to_vec();
        for _ in 0..=self.below(3) {
            let start = self.below(bytes.len() + 1);
            let end = bytes.len().min(start + [0, 0, 1, 3, 12][self.below(5)]);
            let from = self.below(original.len());
            let piece = match self.below(5) {
                0 => Vec::new(),
                1 => vec![self.below(256) as u8],
                2 => original.bytes().skip(from).take(self.below(30)).collect(),
                _ => PIECES[self.below(PIECES.len())].into(),
            };
            bytes.splice(start..end, piece);
        }
        bytes
    }
}

/// Whether the deck loads. Whatever comes out must be safe to use.
fn exercise(bytes: &[u8]) -> bool {
    let loaded = Deck::from_bytes(bytes, "deck")
        .and_then(|deck| deck.elaborate(&Overrides::default(), &FileCache::default()));
    let deck = match loaded {
        Ok(deck) => deck,
        Err(error) => {
            assert!(error.to_string().contains("help: ") && !error.cause.is_empty());
            return false;
        }
    };
    for element in &deck.elements {
        assert!(!deck.element_name(element).is_empty());
        assert!(deck.nodes(element).iter().all(|node| node.index() < deck.node_count()));
        if let ElementKind::BehaviouralVoltage(x) | ElementKind::BehaviouralCurrent(x) =
            &element.kind
        {
            let (inputs, mut scratch) = (vec![0.5; x.inputs().len()], vec![0.0; x.scratch_len()]);
            x.evaluate(&inputs, 0.0, 27.0, &mut inputs.clone(), &mut scratch);
        }
    }
    true
}

fn fuzz(mut next: impl FnMut(&mut Random) -> Vec<u8>) {
    let setting = |name| std::env::var(name).map_or(0, |text| text.parse().unwrap());
    let deadline = Instant::now() + Duration::from_secs(setting("WAVELAX_FUZZ_SECONDS"));
    let (mut random, mut rounds, mut loaded) = (Random(setting("WAVELAX_FUZZ_SEED")), 0, 0);
    while rounds < QUICK_ROUNDS || Instant::now() < deadline {
        let bytes = next(&mut random);
        let outcome = std::panic::catch_unwind(|| exercise(&bytes));
        loaded += usize::from(outcome.unwrap_or_else(|_| panic!("{}", bytes.escape_ascii())));
        rounds += 1;
    }
    println!("{loaded} of {rounds} mutants loaded");
    assert!(loaded > rounds / 50 && loaded < rounds, "the mutations must reach both outcomes");
}

#[test]
fn the_original_loads_without_a_warning() {
    assert_eq!(wavelax_netlist::load_str(DECK).unwrap().warnings, []);
}

#[test]
fn mutated_decks_never_panic() {
    fuzz(|random| random.mutate(DECK));
}

#[test]
fn mutated_expressions_never_panic() {
    let formula = "v(a,0) > k ? soft(i(v1), 2)**-2 % 3 : pwl(time, 0,1, 2,3) / max(1k, 'k', -k^.5)";
    fuzz(|random| {
        let head = b"t\n.param k=2\n.func soft(x,y) {x/y}\nv1 a 0 1\nb1 b 0 v=";
        [head.as_slice(), &random.mutate(formula)].concat()
    });
}
