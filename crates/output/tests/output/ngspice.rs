use crate::measure;
use std::path::Path;
use wavelax_output::{Plot, Quantity, RawFormat, create_writer, read_raw};
use wavelax_peers::{Peer, need};

fn ngspice(folder: &Path, deck: &str, arguments: &[&str]) -> String {
    std::fs::write(folder.join("deck.cir"), deck).unwrap();
    let mut command = Peer::Ngspice.command();
    let output =
        command.arg("-b").args(arguments).arg("deck.cir").current_dir(folder).output().unwrap();
    String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned()
}

fn printed(log: &str, name: &str) -> f64 {
    let value = |line: &str| {
        let (_, rest) = line.split_once('=').filter(|parts| parts.0.trim() == name)?;
        rest.split_whitespace().next()?.parse().ok()
    };
    log.lines().find_map(value).unwrap_or_else(|| panic!("no {name} in {log}"))
}

#[test]
fn ngspice_loads_our_raw_files() {
    need!(Ngspice);
    for format in [RawFormat::Binary, RawFormat::Ascii] {
        let folder = tempfile::tempdir().unwrap();
        let mut writer = create_writer(&folder.path().join("ours.raw"), format).unwrap();
        for (plot, rows) in [
            (Plot::operating_point("t", ["v(a)"]), &[0.0, 1.25][..]),
            (Plot::dc("t", Quantity::Voltage, ["i(v1)"]), &[0.0, 1.0, 1.0, 2.5]),
            (Plot::transient("t", ["v(x1.n)"]), &[0.0, 0.0, 1e-9, -3.75]),
        ] {
            writer.begin_plot(&plot).and_then(|()| writer.write_rows(rows)).unwrap();
        }
        writer.finish().unwrap();
        let commands = "load ours.raw\nlet t=v(x1.n)[1]\nprint t\nsetplot dc1\nlet d=i(v1)[1]\nprint d\nsetplot op1\nprint v(a)";
        let log = ngspice(folder.path(), &format!("t\n.control\n{commands}\n.endc\n.end\n"), &[]);
        assert_eq!(["v(a)", "d", "t"].map(|name| printed(&log, name)), [1.25, 2.5, -3.75]);
    }
}

#[test]
fn measurements_of_ngspices_waveforms_match_its_own() {
    need!(Ngspice);
    let circuit = "t\nv1 a 0 pulse(0 1 1n 1n 1n 4n 10n)\nr1 a b 1k\nc1 b 0 1p\n.tran 10p 30n\n";
    let cards = ".meas tran delay trig v(a) val=0.5 rise=2 targ v(b) val=0.5 fall=3
.meas tran late trig v(a) val=0.5 td=5n rise=1 targ v(b) val=0.5 td=15n cross=1
.meas tran from trig at=2n targ v(b) val=0.9 rise=1
.meas tran last when v(b)=0.3 cross=last
.meas tran meet when v(a)=v(b) cross=1 from=3n
.meas tran level find v(b) when v(a)=0.5 fall=1
.meas tran point find i(v1) at=2.5n
.meas tran mean avg v(b) from=3n to=17n
.meas tran power rms i(v1) from=0 to=20n
.meas tran low min i(v1)
.meas tran high max v(b) from=0 to=4n
.meas tran swing pp v(b) from=3n to=9n
.meas tran charge integ i(v1) from=0 to=5n
.meas tran ratio param='high/mean'\n";
    let folder = tempfile::tempdir().unwrap();
    ngspice(folder.path(), &format!("{circuit}.end\n"), &["-r", "theirs.raw"]);
    let log = ngspice(folder.path(), &format!("{circuit}{cards}.end\n"), &[]);
    let plot = read_raw(folder.path().join("theirs.raw")).unwrap().remove(0);
    let names: Vec<_> = plot.variables[1..].iter().map(|variable| variable.name.as_str()).collect();
    let deck = wavelax_netlist::load_str(&format!("{circuit}{cards}")).unwrap();
    let results = measure(&deck, &names, &plot.values, 100, true);
    assert_eq!(results.len(), cards.lines().count());
    for ours in results {
        let theirs = printed(&log, &ours.name);
        assert!((ours.value.clone().unwrap() / theirs - 1.0).abs() < 0.01, "{ours}, not {theirs}");
    }
}
