//! Start-up files, paths, and the names that layout tools write.

use crate::{Folder, Streams, WAVELAX, assert_within_a_percent, printed};
use assert_cmd::assert::OutputAssertExt;

/// v(a) is the temperature.
const THERMOMETER: &str = "thermometer\nb1 a 0 v=temper\n.op\n";
const DIVIDER: &str = "v1 in 0 4\nr1 in out 1k\n.op\n";

#[test]
fn the_first_start_up_file_in_ngspices_order_is_read() {
    let folder = Folder::with("decks/t.cir", THERMOMETER);
    let places =
        ["home/.spiceinit", "spice.rc", ".spiceinit", "named/.spiceinit", "decks/spice.rc"];
    for (temperature, place) in (1..).zip(places) {
        folder.write(place, &format!("* note\nset temp = {temperature}\n"));
        let mut command = folder.command(WAVELAX);
        command.args(["-b", "-v", "decks/t.cir"]).env("SPICE_USERINIT_DIR", "named");
        let text = command.assert().success().says(place).out();
        assert_eq!(printed(&text, "v(a)"), f64::from(temperature));
    }
    for arguments in ["-b -n decks/t.cir", "run -n decks/t.cir"] {
        assert_eq!(printed(&folder.wavelax(arguments).success().out(), "v(a)"), 27.0);
    }
    folder.write("decks/own.cir", &format!("{THERMOMETER}.options temp=60\n"));
    assert_eq!(printed(&folder.wavelax("run decks/own.cir").success().out(), "v(a)"), 60.0);
}

#[test]
fn what_is_not_obeyed_is_a_warning_unless_it_cannot_matter() {
    let folder = Folder::with("t.cir", THERMOMETER);
    let harmless = "set ngbehavior=hsa\nset skywaterpdk\nset ng_nomodcheck\nset num_threads=8
option noinit\noption klu\nset color0=white\n";
    folder.write(".spiceinit", harmless);
    folder.wavelax("run t.cir").success().says_only_its_summary();
    let doubtful =
        "option rseries=1m\nset no_auto_gnd\nosdi $NO_SUCH_ROOT/a.osdi\nosdi b.osdi\nfly\n";
    folder.write(".spiceinit", doubtful);
    let run = folder.wavelax("run t.cir").success().says("NO_SUCH_ROOT");
    (1..=5).fold(run, |run, line| run.says(&format!(".spiceinit:{line}:")));
    folder.wavelax("run t.cir -o .spiceinit").code(2).says("would overwrite the input");
}

#[test]
fn paths_take_variables_quotes_and_the_search_path() {
    let folder = Folder::with("home/my kit/parts/leg.inc", "r2 out 0 3k\n");
    folder.write("home/my kit/parts/legs.lib", ".lib tt $ typical\nr2 out 0 3k\n.endl\n");
    folder.write(".spiceinit", "setcs sourcepath = ( $sourcepath \"$ROOT/$KIT/parts\" )\n");
    let wavelax = |arguments: &str| {
        let mut command = folder.command(WAVELAX);
        command.env("ROOT", folder.path("home")).env("KIT", "my kit");
        command.args(arguments.split(' ')).assert()
    };
    for card in [
        ".include $ROOT/$KIT/parts/leg.inc $ a comment",
        ".lib \"${ROOT}/${KIT}/parts/legs.lib\" tt",
        ".inc '~/my kit/parts/leg.inc'",
        ".lib legs.lib tt",
    ] {
        folder.write("d.cir", &format!("divider\n{card}\n{DIVIDER}"));
        assert_within_a_percent(printed(&wavelax("run d.cir").success().out(), "v(out)"), 3.0);
    }
    for arguments in ["check d.cir", "partition d.cir", "batch d.cir --out-dir out"] {
        wavelax(arguments).success();
    }
    wavelax("run -n d.cir").code(2).says("sourcepath");
    folder.write("d.cir", &format!("divider\n.lib $NO_SUCH_ROOT/legs.lib tt\n{DIVIDER}"));
    wavelax("run d.cir").code(2).says("d.cir:2").says("`NO_SUCH_ROOT` is not set");
}

#[test]
fn an_extracted_layout_runs_as_it_is_written() {
    let pins: String = (0..20_000).map(|pin| format!(" n{pin}")).collect();
    let deck = format!(
        r#"layout
.subckt fill{pins}
.ends
Xfill{pins} fill
.subckt cell a\[0\] y/z d<1> vss
r1 a\[0\] y/z 1k
r$2 y/z d<1> 1k
r3 d<1> vss 2k
C0 y/z m1_10_20# 1fF **FLOATING
C1 m1_10_20# vss 3fF $ **FLOATING
C2 island1 island2 1f
.ends
v[0] d[0] 0 pwl(0 0 1n 4)
X/top/u[3] d[0] top/n bus<2> 0 cell
b1 sum 0 v=v("d[0]")+v("bus<2>","top/n")
.tran 0.1n 2n
.meas tran quoted find v("d[0]") at=2n
.meas tran bare find '2*"bus<2>"' at=2n
.meas tran sum find v(sum) at=2n
.meas tran current find i("v[0]") at=2n
.meas tran coupled find v("x/top/u[3].m1_10_20#") at=2n
"#
    );
    let folder = Folder::with("deck.cir", &deck);
    let text = folder.wavelax("-b deck.cir --threads 1 --stats work.json").success().out();
    for (name, value) in
        [("quoted", 4.0), ("bare", 4.0), ("sum", 3.0), ("current", -1e-3), ("coupled", 0.75)]
    {
        assert_within_a_percent(printed(&text, name), value);
    }
    assert_eq!(folder.json("work.json")["version"], 1);
}
