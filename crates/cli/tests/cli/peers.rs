//! Agreement with other programs.

use crate::*;
use wavelax_peers::{Peer, need};

fn ngspice(folder: &Folder, deck: &str) -> String {
    let run = Peer::Ngspice.command().current_dir(&folder.0).args(["-b", deck]).output();
    let output = run.unwrap();
    String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned()
}

/// Compares every measurement of `deck.cir`. ngspice gets short steps, so that it is the reference.
fn assert_measurements_agree(folder: &Folder, tran_card: &str, fine_card: &str) {
    let deck = folder.read("deck.cir");
    assert!(deck.contains(tran_card));
    folder.write("fine.cir", &deck.replace(tran_card, fine_card));
    let theirs = ngspice(folder, "fine.cir");
    let ours = folder.wavelax("run deck.cir --stats stats.json").success().out();
    let cards = deck.lines().filter(|line| line.starts_with(".meas"));
    let pairs: Vec<_> = cards
        .map(|card| card.split(' ').nth(2).unwrap())
        .map(|name| (name, printed(&ours, name), printed(&theirs, name)))
        .collect();
    let apart: Vec<_> = pairs.iter().filter(|x| (x.1 / x.2 - 1.0).abs() >= 0.01).collect();
    assert!(!pairs.is_empty() && apart.is_empty(), "name, ours, ngspice's: {apart:?}");
}

#[test]
fn every_form_of_measurement_matches_ngspice() {
    need!(Ngspice);
    let deck = "forms\nv1 a 0 pulse(0 1 1n 1n 1n 4n 10n)\nr1 a b 1k\nc1 b 0 1p\n.tran 10p 30n
.meas tran delay trig v(a) val=0.5 rise=2 targ v(b) val=0.5 rise=2
.meas tran late trig v(a) val=0.5 td=5n rise=1 targ v(b) val=0.5 td=15n cross=1
.meas tran since trig at=2n targ v(b) val=0.9 rise=1
.meas tran final when v(b)=0.3 cross=last
.meas tran meet when v(a)=v(b) cross=1 from=3n
.meas tran level find v(b) when v(a)=0.5 fall=1
.meas tran point find i(v1) at=2.5n
.meas tran mean avg v(b) from=3n to=17n
.meas tran power rms i(v1) from=0 to=20n
.meas tran low min i(v1)
.meas tran high max v(b) from=0 to=4n
.meas tran peak max_at v(b) from=0 to=9n
.meas tran swing pp v(b) from=3n to=9n
.meas tran charge integ i(v1) from=0 to=5n
.meas tran ratio param='high/mean'\n.end\n";
    let folder = Folder::with("deck.cir", deck);
    assert_measurements_agree(&folder, ".tran 10p 30n", ".tran 2p 30n");
}

/// ngspice has no DERIV, but the current of a 1 pF capacitor gives its slope.
#[test]
fn slopes_match_ngspices_currents() {
    need!(Ngspice);
    let circuit = "slopes\nv1 a 0 pulse(0 1 1n 1n 1n 4n 10n)\nr1 a b 1k\nc1 b 0 1p\n.tran 2p 10n\n";
    let events = ["at=1.5n", "at=2.5n", "at=4n", "when v(b)=0.5 rise=1", "when v(b)=0.2 fall=1"];
    let deck = |form: &str| {
        let card = |(index, event)| format!(".meas tran m{index} {form} {event}\n");
        format!("{circuit}{}.end\n", events.iter().enumerate().map(card).collect::<String>())
    };
    let folder = Folder::with("ours.cir", &deck("deriv v(b)"));
    folder.write("theirs.cir", &deck("find i(v1)"));
    let (ours, theirs) =
        (folder.wavelax("run ours.cir").success().out(), ngspice(&folder, "theirs.cir"));
    for name in (0..events.len()).map(|index| format!("m{index}")) {
        assert_within_a_percent(printed(&ours, &name), -printed(&theirs, &name) / 1e-12);
    }
}

#[test]
fn supply_current_and_energy_of_a_partitioned_circuit_match_ngspice() {
    need!(Ngspice);
    let cards = ".meas tran mean avg i(vdd) from=0 to=20n
.meas tran heating rms i(vdd) from=0 to=20n
.meas tran peak min i(vdd)
.meas tran charge integ i(vdd) from=1n to=11n
.meas tran energy integ par('-v(vdd)*i(vdd)') from=0 to=20n
.meas tran ripple trig v(c0) val=2.5 rise=1 targ v(c8) val=2.5 rise=1\n";
    let folder = Folder::with_example("adder.cir", cards);
    assert_measurements_agree(&folder, ".tran 2n 20n", ".tran 4p 20n");
    assert!(folder.json("stats.json")["subsystems"].as_u64().unwrap() > 20);
}

#[test]
fn ngspice_loads_our_raw_files() {
    need!(Ngspice);
    let folder = Folder::with("rc.cir", RC);
    let commands = "load out.raw\nmeas tran half when v(out)=0.5\nmeas tran peak min i(v1)";
    folder.write("load.cir", &format!("load\n.control\n{commands}\n.endc\n.end\n"));
    for flag in ["", "--ascii"] {
        folder.wavelax(&format!("run rc.cir -o out.raw {flag}")).success();
        let log = ngspice(&folder, "load.cir");
        assert_within_a_percent(printed(&log, "half"), 1e-6 * std::f64::consts::LN_2);
        assert_within_a_percent(printed(&log, "peak"), -1e-3);
    }
}

#[test]
fn spicelib_reads_our_raw_files() {
    need!(Spicelib);
    let script = "from spicelib import RawRead
raw = RawRead('out.raw')
for name in ('time', 'v(out)'):
    print(name, '=', raw.get_trace(name).get_wave()[-1])";
    let folder = Folder::with("rc.cir", RC);
    for flag in ["", "--ascii"] {
        folder.wavelax(&format!("run rc.cir -o out.raw {flag}")).success();
        let text = Peer::Spicelib
            .command()
            .current_dir(&folder.0)
            .args(["-c", script])
            .assert()
            .success()
            .out();
        assert_within_a_percent(printed(&text, "time"), 5e-6);
        assert_within_a_percent(printed(&text, "v(out)"), 1.0 - (-5f64).exp());
    }
}
