use crate::*;
use std::f64::consts::LN_2;

#[test]
fn a_raw_file_holds_every_analysis_and_only_saved_signals() {
    let cards = ".op\n.save v(out)\n.measure tran peak min i(v1)\n";
    let folder = Folder::with("rc.cir", &format!("{RC}{cards}"));
    let text = folder.wavelax("run rc.cir -o out.raw").success().says_only_its_summary().out();
    assert_within_a_percent(printed(&text, "peak"), -1e-3);
    let plots = folder.raw("out.raw");
    assert_eq!(plots.iter().map(names).collect::<Vec<_>>(), [&["time", "v(out)"][..], &["v(out)"]]);
    assert_charges(&plots[0]);

    folder.wavelax("run rc.cir -o text.raw --ascii").success();
    assert!(folder.read("text.raw").contains("Values:"));
    assert_eq!(folder.raw("text.raw"), plots);
}

#[test]
fn a_deck_can_ask_for_a_raw_file_in_text() {
    let folder = Folder::with("rc.cir", &format!("{RC}.options filetype=ascii\n"));
    folder.wavelax("-b -r out.raw rc.cir").success();
    assert!(folder.read("out.raw").contains("Values:"));
}

#[test]
fn a_csv_file_holds_the_transient_and_the_operating_point_is_printed() {
    let folder = Folder::with("rc.cir", &format!("{RC}.op\n.save v(out)\n"));
    let text = folder.wavelax("run rc.cir -o out.csv").success().out();
    assert_within_a_percent(printed(&text, "v(out)"), 1.0);
    let table = folder.read("out.csv");
    assert!(table.starts_with("time,v(out)\n") && !table.contains("\n\n"));
    let (time, out) = table.lines().last().unwrap().split_once(',').unwrap();
    assert_eq!(time, "5e-6");
    assert_within_a_percent(out.parse().unwrap(), 1.0 - (-5f64).exp());
}

#[test]
fn a_table_is_printed_when_asked_for_or_when_results_go_nowhere_else() {
    for card in [".print tran v(out)\n", ".save v(out)\n"] {
        let folder = Folder::with("rc.cir", &format!("{RC}{card}"));
        let text = folder.wavelax("run rc.cir").success().out();
        let rows: Vec<_> = text.lines().filter(|line| line.contains('\t')).collect();
        assert_eq!(rows.len(), 6);
        let at_one_microsecond = rows[1].rsplit('\t').next().unwrap().parse().unwrap();
        assert_within_a_percent(at_one_microsecond, 1.0 - (-1f64).exp());
        folder.wavelax("run rc.cir -q -o out.raw").success().stdout("");
    }
    let ladder: String = (0..200).map(|n| format!("r{n} {n} {} 1\n", n + 1)).collect();
    let folder = Folder::with("wide.cir", &format!("wide\n{ladder}v1 200 0 1\n.tran 1 2\n"));
    folder.wavelax("run wide.cir").code(2).says("-o FILE");
}

#[test]
fn a_failed_measurement_stops_nothing() {
    let cards = format!(".measure tran never when v(out)=2\n{HALF_TIME}");
    let folder = Folder::with("rc.cir", &format!("{RC}{cards}"));
    let text = folder.wavelax("run rc.cir --measurements m.json").success().out();
    assert!(text.lines().any(|line| line.starts_with("never") && line.contains("failed")));
    let document = folder.json("m.json");
    assert!(document["version"] == 1 && document["partial"] == false);
    let [never, half] = &document["measurements"].as_array().unwrap()[..] else { panic!() };
    assert!(never["name"] == "never" && never["value"].is_null() && never["error"].is_string());
    assert_within_a_percent(half["value"].as_f64().unwrap(), 1e-6 * LN_2);
}

#[test]
fn measurements_give_one_another_times_and_levels() {
    let cards = ".measure tran slope deriv v(out) at='2*half'
.measure tran half when v(out)=0.5
.measure tran area integ v(out) from=half to='2*half'
.measure tran level find v(out) at={3*half}
.measure tran again when v(out)=level td=half
.measure tran rest trig at=half targ v(out) val='level' rise=1
.measure tran missed when v(out)=0.25 td=half
.measure tran circle find v(out) at=circle
.control
run
meas tran command find v(out) at=$&half
.endc\n";
    let folder = Folder::with("rc.cir", &format!("{RC}.options reltol=1e-6\n{cards}"));
    let text = folder.wavelax("run rc.cir").success().says_only_its_summary().out();
    let half = 1e-6 * LN_2;
    for (name, expected) in [
        ("area", half - 0.25e-6),
        ("level", 0.875),
        ("again", 3.0 * half),
        ("rest", 2.0 * half),
        ("slope", 0.25e6),
        ("command", 0.5),
    ] {
        assert_within_a_percent(printed(&text, name), expected);
    }
    let failed = text.lines().filter(|line| line.contains("failed"));
    assert!(failed.map(|line| line.split(' ').next().unwrap()).eq(["missed", "circle"]));
}

#[test]
fn pspice_switches_pass_smoothly_from_off_to_on() {
    let deck = "switches\nvs s 0 1\nvw w 0 1\nvc c 0 1.25\nrc c 0 1k
s1 s 0 c 0 by_voltage\n.model by_voltage vswitch(ron=10 roff=1meg von=2 voff=1)
w1 w 0 vc by_current\n.model by_current iswitch(ron=10 roff=1meg ion=-1.5m ioff=-1m)\n.op\n";
    let folder = Folder::with("deck.cir", deck);
    let text = folder.wavelax("run deck.cir").success().out();
    // From ngspice 46 in its PSpice mode.
    assert_within_a_percent(printed(&text, "i(vs)"), -6.04296e-6);
    // Midway, the resistance is the geometric mean.
    assert_within_a_percent(printed(&text, "i(vw)"), -1.0 / 1e7f64.sqrt());
}

#[test]
fn control_blocks_write_their_files() {
    let commands =
        ".control\nrun\nwrite all.raw\nwrdata out.txt v(out)\nwrite\nshell touch ran\n.endc\n";
    let folder = Folder::with("rc.cir", &format!("{RC}{commands}"));
    folder.wavelax("run rc.cir").success().says("never run");
    assert_eq!(folder.list("."), ["all.raw", "out.txt", "rawspice.raw", "rc.cir"]);
    assert_charges(&folder.raw("all.raw")[0]);
    let last = folder.read("out.txt").split_whitespace().last().unwrap().parse().unwrap();
    assert_within_a_percent(last, 1.0 - (-5f64).exp());
    folder.wavelax("run rc.cir --quiet").success().stderr("");
}

#[test]
fn a_nested_sweep_gives_a_transistors_curves() {
    let deck = "curves\nvg g 0 0\nvd d 0 0\nm1 d g 0 0 n w=10u l=1u\n.model n nmos vto=0.5 kp=100u
.dc vd 0 2 0.25 vg 2 1 -0.5\n";
    let folder = Folder::with("deck.cir", deck);
    folder.wavelax("run deck.cir -o out.raw").success();
    let plot = folder.raw("out.raw").remove(0);
    let currents = plot.column("i(vd)").unwrap();
    assert_eq!(currents.len(), 27);
    for (point, current) in (0..).zip(currents) {
        let drive = 1.5 - 0.5 * f64::from(point / 9);
        let drain = drive.min(0.25 * f64::from(point % 9));
        assert!((current + 1e-3 * drain * (drive - drain / 2.0)).abs() < 1e-9, "point {point}");
    }
}

#[test]
fn a_stepped_deck_needs_a_batch_or_a_value() {
    let folder = Folder::with("rc.cir", &format!("{RC}{HALF_TIME}.step param r list 1k 2k\n"));
    folder.wavelax("run rc.cir").code(2).says("rc.cir:9").says("wavelax batch");
    folder.wavelax("-b rc.cir").code(2).says("wavelax batch");
    folder.wavelax("check rc.cir").success().says("not stepped");
    let text = folder.wavelax("run rc.cir --set R=3k").success().out();
    assert_within_a_percent(printed(&text, "half"), 3e-6 * LN_2);
}

#[test]
fn scripts_can_call_it_as_they_call_ngspice() {
    let folder = Folder::with("rc.cir", &format!("{RC}{HALF_TIME}.options bogus\n"));
    folder.wavelax("-b -r out.raw -o log rc.cir").success().stdout("").stderr("");
    assert_charges(&folder.raw("out.raw")[0]);
    assert_within_a_percent(printed(&folder.read("log"), "half"), 1e-6 * LN_2);
    assert!(folder.read("log").contains("unknown option `bogus`"));
    folder.wavelax("absent.cir -n -b -o log").code(2).says("absent.cir");
    assert!(folder.read("log").starts_with("error: absent.cir"));
}

#[test]
fn threads_do_not_change_a_relaxed_result() {
    let folder = Folder::with_example("adder.cir", "");
    folder.wavelax("run deck.cir -o one.csv --threads 1 --method jacobi --stats s.json").success();
    folder.wavelax("run deck.cir -o two.csv --threads 2 --method jacobi").success();
    assert!(folder.read("one.csv") == folder.read("two.csv"));
    let statistics = folder.json("s.json");
    for field in ["subsystems", "unknowns", "windows", "sweeps", "steps", "device_evaluations"] {
        assert!(statistics[field].as_u64().unwrap() > 1, "{field}");
    }
    assert_eq!(statistics["windows"], statistics["window_history"].as_array().unwrap().len());
}

#[test]
fn tracing_goes_to_standard_error() {
    let folder = Folder::with("rc.cir", RC);
    folder.wavelax("run rc.cir -v -o out.raw").success().stdout("").says("transient");
}

#[test]
fn wrong_usage_exits_2() {
    let folder = Folder::with("rc.cir", RC);
    for (arguments, words) in [
        ("", "Usage"),
        ("runn rc.cir", "'run'"),
        ("run rc.cir --threads 0", "--threads"),
        ("run rc.cir --partition best", "kway"),
        ("run rc.cir --partition kway:0", "number of parts"),
        ("run rc.cir --partition absent.json", "absent.json"),
        ("run rc.cir --method direct --overlap 1", "takes no"),
        ("run rc.cir --set r", "NAME=VALUE"),
        ("run rc.cir --set r=4k7", "not a number"),
        ("run rc.cir --set r=1,5", "list"),
        ("run rc.cir --set q=1", "`q`"),
        ("run rc.cir --corner ff", "`ff`"),
        ("run rc.cir -o absent/out.raw", "folder does not exist"),
        ("run rc.cir -o same --stats ./same", "two outputs"),
        ("check rc.cir --window 0", "positive"),
        ("partition rc.cir --compare --time-limit 1e300", "too long"),
        ("batch rc.cir --out-dir out --set r=1 --set r=2", "twice"),
        ("batch rc.cir --out-dir out --monte-carlo 4000000000", "limit"),
    ] {
        folder.wavelax(arguments).code(2).stdout("").says(words);
    }
    assert_eq!(folder.list("."), ["rc.cir"]);
}
