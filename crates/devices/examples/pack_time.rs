//! Prints the nanoseconds that one call of a pack takes when it waits for the call before it.

use std::time::Instant;
use wavelax_devices::{Bias, Conditions, Instance, Lanes, Layout, ModelError, Part, Rows};

const CLASSIC: &str =
    "tox=2.5e-8 vto=0.7 nsub=2e16 xj=3e-7 nfs=3e11 vmax=6e4 cj=3e-4 cjsw=2e-10 rsh=30";

fn pairs(text: &str) -> Vec<(&str, f64)> {
    let pair = |word| {
        str::split_once(word, '=').and_then(|(name, value)| Some((name, value.parse().ok()?)))
    };
    text.split_whitespace().filter_map(pair).collect()
}

fn nanoseconds(instance: &Instance, lanes: usize, rows: Rows, is_mixed: bool) -> Option<f64> {
    const CALLS: u32 = 50;
    let (core, instances) = (&instance.core, &vec![instance; lanes]);
    let pack =
        if is_mixed { core.mixed_pack(instances, rows)? } else { core.pack(instances, rows) };
    let terminals = instance.core.terminals().len();
    let mut values = vec![Lanes::default(); terminals];
    values[1] = Lanes([1.5, 0.9, 0.2, 1.2, 0.0, 0.6, 1.8, 1.0]);
    if terminals > 2 {
        values[0] = Lanes([0.1, 1.4, 1.8, 0.6, 1.0, 0.3, 0.0, 1.1]);
    }
    let rates = values.clone();
    let mut memory = vec![Lanes::default(); pack.memory_len()];
    let mut out = vec![Lanes::default(); Layout(terminals).size()];
    let batch = |_| {
        let start = Instant::now();
        for _ in 0..CALLS {
            pack.evaluate(
                Bias { time: 0.0, values: &values, rates: &rates },
                &mut memory,
                &mut out,
            );
            let feedback = 1e-30 * out[usize::from(rows == Rows::Control)].0[0];
            values[1] = Lanes(values[1].0.map(|voltage| voltage + feedback));
        }
        start.elapsed().as_nanos() as f64 / f64::from(CALLS)
    };
    (0..2000).map(batch).reduce(f64::min)
}

fn main() -> Result<(), ModelError> {
    let cases = [
        ("level 1", "level=1 tox=2.5e-8 vto=0.7 gamma=0.5".to_string(), 0),
        ("level 2", format!("level=2 ucrit=1e4 uexp=0.1 {CLASSIC}"), 0),
        ("level 3", format!("level=3 theta=0.05 {CLASSIC}"), 0),
        ("BSIM3", "level=49 rsh=5".into(), 0),
        ("BSIM4", "level=54".into(), 0),
        (
            "BSIM4, all leakage",
            "level=54 igcmod=1 pigcd=1 igbmod=1 agidl=1e-5 ngate=1e20 cgdl=1e-10".into(),
            0,
        ),
        ("junction", format!("level=2 {CLASSIC}"), 1),
    ];
    let columns = [
        ("all, 8", Rows::All, 8, false),
        ("all, 4", Rows::All, 4, false),
        ("all, mixed", Rows::All, 8, true),
        ("gate, 8", Rows::Control, 8, false),
        ("gate, 4", Rows::Control, 4, false),
        ("gate, mixed", Rows::Control, 8, true),
    ];
    println!("{:20}{}", "", columns.map(|(title, ..)| format!("{title:>13}")).concat());
    for (name, card, part) in cases {
        let mut model = wavelax_devices::model("nmos", &pairs(&card), &Conditions::default())?;
        let device = model.expand(4, &pairs("l=1e-6 w=2e-6 ad=2e-12 pd=6e-6"))?;
        let Part::Nonlinear(_, instance) = &device.parts[part] else { continue };
        print!("{name:20}");
        for (_, rows, lanes, is_mixed) in columns {
            let time = nanoseconds(instance, lanes, rows, is_mixed);
            print!("{:>13}", time.map_or_else(String::new, |time| format!("{time:.0}")));
        }
        println!();
    }
    Ok(())
}
