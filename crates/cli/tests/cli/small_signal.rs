//! Phasors in the files, against a low-pass at its corner, where the gain is (1 − j)/2.

use crate::*;

const AT_THE_CORNER: &str =
    "rc\nv1 in 0 ac 1\nr1 in out 1\nc1 out 0 0.15915494309189535\n.save v(out)\n.ac lin 1 1 1\n";

#[test]
fn a_phasor_is_complex_in_a_raw_file_and_two_columns_in_a_table() {
    let folder = Folder::with("deck.cir", AT_THE_CORNER);
    let is_gain = |parts: [f64; 2]| (parts[0] - 0.5).hypot(parts[1] + 0.5) < 1e-6;
    folder.wavelax("run deck.cir -o out.raw").success();
    let plot = &folder.raw("out.raw")[0];
    assert_eq!((&*plot.name, &*plot.variables[1].name), ("AC Analysis", "v(out)"));
    assert!(is_gain([plot.values[1], plot.imaginary.as_ref().unwrap()[1]]));
    folder.wavelax("run deck.cir -o out.csv").success();
    let table = folder.read("out.csv");
    let (names, row) = table.split_once('\n').unwrap();
    assert_eq!(names, "frequency,re(v(out)),im(v(out))");
    let row: Vec<f64> = row.trim().split(',').map(|cell| cell.parse().unwrap()).collect();
    assert!(is_gain([row[1], row[2]]));
}

#[test]
fn what_has_no_phasor_is_refused() {
    let folder = Folder::with("power.cir", &format!("{AT_THE_CORNER}.print ac {{v(in)*v(out)}}\n"));

    folder.wavelax("run power.cir").code(2).says("power.cir:7").says("not linear");
}

#[test]
fn each_element_has_its_share_of_the_noise() {
    let deck = "divider\nv1 in 0 ac 1\nr1 in out 1k\nr2 out 0 3k\n.noise v(out) v1 lin 1 1k 1k
        .print noise {dno(r1)/onoise} {dni(r2)/inoise}";
    let folder = Folder::with("deck.cir", deck);
    folder.wavelax("run deck.cir -o out.raw").success();
    let [.., first, second] = folder.raw("out.raw")[0].values[..] else { panic!("no columns") };
    // Each noise current goes with the root of its conductance.
    assert!((first - 0.75f64.sqrt()).abs() < 1e-9 && (second - 0.5).abs() < 1e-9);
}

#[test]
fn a_four_card_finds_the_harmonic_of_a_square_law() {
    let deck = "square\nv1 a 0 sin(0 1 1k)\nb1 b 0 v=v(a)+0.1*v(a)^2\n.tran 1u 2m\n.four 1k v(b)";
    let table = Folder::with("deck.cir", deck).wavelax("-b deck.cir").success().out();
    let distortion = table.split("THD:").nth(1).and_then(|rest| rest.split_whitespace().next());
    assert_within_a_percent(distortion.unwrap().parse().unwrap(), 5.0);
}
