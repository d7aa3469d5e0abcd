//! The panels as one picture.

use crate::curve::{Panel, Run, SOLVERS};
use std::fmt::Write;

const COLUMNS: usize = 4;
const CELL: [f64; 2] = [230.0, 180.0];
/// The corner and the size of a frame within its cell.
const CORNER: [f64; 2] = [48.0, 24.0];
const FRAME: [f64; 2] = [172.0, 130.0];
const COLOURS: [&str; 3] = ["#1f66b3", "#d9622b", "#2a8a57"];

pub fn svg(panels: &[Panel]) -> String {
    let rows = (panels.len() + 1).div_ceil(COLUMNS);
    let (width, height) = (CELL[0] * COLUMNS as f64, CELL[1] * rows as f64);
    let mut out = format!(
        "<svg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 {width} {height}' font-family='sans-serif' \
         font-size='11'>\n<rect width='100%' height='100%' fill='white'/>\n"
    );
    for (index, cell) in panels.iter().map(frame).chain([legend()]).enumerate() {
        let x = (index % COLUMNS) as f64 * CELL[0] + CORNER[0];
        let y = (index / COLUMNS) as f64 * CELL[1] + CORNER[1];
        let _ = writeln!(out, "<g transform='translate({x} {y})'>{cell}</g>");
    }
    out + "</svg>\n"
}

fn text([x, y]: [f64; 2], style: &str, words: &str) -> String {
    format!("<text x='{x:.0}' y='{y:.0}' {style}>{words}</text>")
}

fn legend() -> String {
    let solvers = SOLVERS.into_iter().zip(COLOURS);
    let lines = solvers.chain([("across: correct digits", "black"), ("up: CPU seconds", "black")]);
    let line = |(row, (words, colour))| {
        text([0.0, 20.0 * f64::from(row)], &format!("font-size='13' fill='{colour}'"), words)
    };
    (1..).zip(lines).map(line).collect()
}

fn frame(Panel { name, curves }: &Panel) -> String {
    let point = |run: &Run| [-run.error.max(1e-16).log10(), run.seconds.log10()];
    let [across, up] = [0, 1].map(|axis| {
        let values = curves.iter().flat_map(|curve| &curve.0).map(|run| point(run)[axis]);
        let (low, high) = values.fold((f64::MAX, f64::MIN), |x, y| (x.0.min(y), x.1.max(y)));
        [low.floor(), high.floor() + 1.0]
    });
    let share = |[low, high]: [f64; 2], value: f64| (value - low) / (high - low);
    let (x, y) = (|at| FRAME[0] * share(across, at), |at| FRAME[1] * (1.0 - share(up, at)));
    let mut out = text([0.0, -6.0], "font-weight='bold'", name);
    let stride = if across[1] - across[0] > 8.0 { 2 } else { 1 };
    for digits in (across[0] as i32..=across[1] as i32).filter(|digits| digits % stride == 0) {
        let at = x(digits.into());
        let _ = write!(out, "<path d='M{at:.0} 0v{}' stroke='#e2e6ec'/>", FRAME[1]);
        out += &text([at, FRAME[1] + 13.0], "text-anchor='middle'", &digits.to_string());
    }
    for power in up[0] as i32..=up[1] as i32 {
        let at = y(power.into());
        let _ = write!(out, "<path d='M0 {at:.0}h{}' stroke='#e2e6ec'/>", FRAME[0]);
        out += &text([-5.0, at + 4.0], "text-anchor='end'", &format!("1e{power}"));
    }
    for (curve, colour) in curves.iter().zip(COLOURS) {
        let mut line = String::new();
        for [x, y] in curve.0.iter().map(point).map(|[a, b]| [x(a), y(b)]) {
            let _ = write!(out, "<circle cx='{x:.1}' cy='{y:.1}' r='2' fill='{colour}'/>");
            let _ = write!(line, "{x:.1},{y:.1} ");
        }
        let _ = write!(out, "<polyline points='{line}' fill='none' stroke='{colour}'/>");
    }
    out
}
