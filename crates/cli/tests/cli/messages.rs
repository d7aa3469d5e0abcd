//! What a run says of wires that it could not place, and of devices that did not settle.

use crate::*;

const BLOCK: &str = "block\n.subckt cell a\nr1 a 0 1\n.ends\nx1 in cell\nv1 in 0 2\n.op\n";
const HEAD: &str = "*SPEF\n*DESIGN \"top\"\n*C_UNIT 1 PF\n*R_UNIT 1 OHM\n";
const PLACED: &str = "*D_NET in 0\n*CONN\n*P in I\n*I x1:A I\n*RES\n1 in x1:A 3\n*END\n";
const STRAY: &str = "*D_NET stray 0\n*CONN\n*I x2:A I\n*END\n";

#[test]
fn nets_that_do_not_match_are_named() {
    let folder = Folder::with("deck.cir", BLOCK);
    folder.write("some.spef", &[HEAD, PLACED, STRAY].concat());
    folder.write("none.spef", &[HEAD, STRAY].concat());
    folder.write("cut.spef", &[HEAD, PLACED.trim_end_matches("*END\n")].concat());
    let run = folder.wavelax("run deck.cir --spef some.spef -o out.raw").success();
    run.says("1 of 2 nets").says("stray");
    let plot = &folder.raw("out.raw")[0];
    let pin = names(plot).iter().position(|&name| name == "v(x1:a)").unwrap();
    assert_within_a_percent(plot.values[pin], 0.5);
    folder.wavelax("run deck.cir --spef none.spef").code(2).says("no net");
    folder.wavelax("run deck.cir --spef cut.spef").code(2).says("cut.spef:10");
}

#[test]
fn windings_that_would_make_energy_get_a_warning() {
    let deck = "three\nv1 a 0 1\nr1 a b 1\nl1 b 0 1\nl2 c 0 1\nl3 d 0 1\nk1 l1 l2 0.8\nk2 l1 l3 0.8\n.op\n";
    Folder::with("deck.cir", deck).wavelax("run deck.cir").success().says("not positive definite");
}

#[test]
fn a_device_that_does_not_settle_is_named() {
    let deck = "no root\ni1 a 0 1\nr1 a 0 1\nbsquare a 0 i=v(a)^2\n.op\n";
    Folder::with("deck.cir", deck).wavelax("run deck.cir").code(1).says("v(a)").says("bsquare");
}
