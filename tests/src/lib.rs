//! What the whole-circuit tests share.

use std::fmt::Write;
use std::path::PathBuf;
use std::sync::Arc;
use wavelax::{Builtin, Deck, Method, Options, Plot, Results};

/// The three ways to solve.
pub const METHODS: [Method; 3] = [Method::Direct, Method::GaussSeidel, Method::Jacobi];

/// The path of a file in `netlists/`.
pub fn example(name: &str) -> PathBuf {
    PathBuf::from(env!("CARGO_MANIFEST_DIR")).join("../netlists").join(name)
}

/// A deck of these cards, which may use the gates of the examples.
pub fn deck(cards: &str) -> Deck {
    let gates = if cards.contains("vdd") {
        format!(".include \"{}\"", example("cmos.inc").display())
    } else {
        String::new()
    };
    let cards: Vec<&str> = cards.lines().map(str::trim).collect();
    Deck::parse(&format!("test\n{gates}\n{}", cards.join("\n")))
        .unwrap_or_else(|error| panic!("{error}"))
}

/// The results of these cards.
pub fn run(cards: &str, options: &Options) -> Results {
    deck(cards).run(options).unwrap_or_else(|error| panic!("{error}"))
}

/// The first plot of these cards with default options.
pub fn plot(cards: &str) -> Plot {
    run(cards, &Options::new()).plots.remove(0)
}

/// Options that force a partition.
pub fn forced(strategy: Builtin, method: Method) -> Options {
    Options::new().method(method).partition(Arc::new(strategy))
}

/// A signal at `time`, on the straight line between its points.
pub fn at(plot: &Plot, name: &str, time: f64) -> f64 {
    let (times, values) =
        (plot.scale(), plot.signal(name).unwrap_or_else(|| panic!("no signal {name}")));
    let next = times.partition_point(|&known| known < time).clamp(1, times.len() - 1);
    let share = (time - times[next - 1]) / (times[next] - times[next - 1]);
    values[next - 1] + share * (values[next] - values[next - 1])
}

/// Checks a signal against `exact` at 500 times, none of them round.
#[track_caller]
pub fn assert_follows(plot: &Plot, name: &str, tolerance: f64, exact: impl Fn(f64) -> f64) {
    let (first, last) = (plot.scale()[0], plot.scale()[plot.scale().len() - 1]);
    for time in (0..500).map(|k| first + (last - first) * (f64::from(k) + 0.618) / 500.0) {
        let (found, wanted) = (at(plot, name, time), exact(time));
        assert!(
            (found - wanted).abs() <= tolerance,
            "{name} at {time:e} is {found:e}, not {wanted:e}"
        );
    }
}

/// The times at which a signal rises through `level`.
pub fn rises(plot: &Plot, name: &str, level: f64) -> Vec<f64> {
    let (times, values) =
        (plot.scale(), plot.signal(name).unwrap_or_else(|| panic!("no signal {name}")));
    let crossing = |k: usize| {
        times[k - 1]
            + (times[k] - times[k - 1]) * (level - values[k - 1]) / (values[k] - values[k - 1])
    };
    (1..times.len())
        .filter(|&k| values[k - 1] < level && values[k] >= level)
        .map(crossing)
        .collect()
}

/// 600 BSIM4 gates in ten layers, each gate with a load of its own, on a supply of these cards.
pub fn logic(supply: &str) -> Deck {
    let cells = example("../benches/circuits/cells.inc");
    let mut text = format!("logic\n.include \"{}\"\n{supply}\n.tran 1p 2n\n", cells.display());
    let width = 60;
    for k in 0..width {
        let (delay, period) = (100 + 37 * k % 200, 1000 + 250 * (k % 5));
        writeln!(text, "V{k} n{k} 0 PULSE(0 1.1 {delay}p 20p 20p 500p {period}p)").unwrap();
    }
    for y in width..11 * width {
        let [a, b] = [7, 11].map(|stride| (y / width - 1) * width + (stride * y + stride) % width);
        let gate = if y % 3 == 0 { "nor" } else { "nand" };
        writeln!(text, "X{y} n{y} n{a} n{b} {gate}\nC{y} n{y} 0 {}a", 300 + y).unwrap();
    }
    Deck::parse(&(text + ".save v(n600)")).unwrap()
}
