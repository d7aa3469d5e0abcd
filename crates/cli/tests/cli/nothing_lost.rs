use crate::*;

/// Would run for hours, with v(a) = sin(2π·1 MHz·t).
const ENDLESS: &str = "endless\nv1 a 0 sin(0 1 1meg)\nr1 a b 1k\nc1 b 0 1n\n.tran 10n 100
.measure tran early find v(a) at=0.25u\n.measure tran late max v(a)\n";

fn is_being_written(folder: &Path) -> bool {
    let has_rows = |entry: std::fs::DirEntry| entry.metadata().is_ok_and(|x| x.len() > 50_000);
    std::fs::read_dir(folder).is_ok_and(|entries| entries.flatten().any(has_rows))
}

#[test]
fn a_signal_keeps_the_finished_windows_and_the_earlier_result() {
    for signal in ["INT", "TERM"] {
        let folder = Folder::with("deck.cir", ENDLESS);
        folder.write("out.raw", "earlier");
        let mut running = folder.start("run deck.cir -o out.raw --measurements m.json");
        wait_until(|| is_being_written(&folder.path(".")));
        running.signal(signal);
        let (code, said) = running.end();
        assert!(code == Some(1) && said.contains("out.partial.raw"), "{code:?} {said}");
        assert_eq!(folder.list("."), ["deck.cir", "m.partial.json", "out.partial.raw", "out.raw"]);
        assert_eq!(folder.read("out.raw"), "earlier");

        let plot = folder.raw("out.partial.raw").remove(0);
        assert!(plot.is_partial() && plot.values.len() > 1000);
        for (time, a) in plot.column("time").unwrap().iter().zip(plot.column("a").unwrap()) {
            assert!((a - (std::f64::consts::TAU * 1e6 * time).sin()).abs() < 0.01);
        }
        let document = folder.json("m.partial.json");
        assert_within_a_percent(document["measurements"][0]["value"].as_f64().unwrap(), 1.0);
        assert!(document["partial"] == true && document["measurements"][1]["value"].is_null());
    }
}

#[test]
fn an_interrupted_batch_has_a_partial_summary_and_keeps_others_out() {
    let folder = Folder::with("endless.cir", ENDLESS);
    folder.write("rc.cir", RC);
    let mut running = folder.start("batch rc.cir endless.cir rc.cir --out-dir out --threads 1");
    wait_until(|| is_being_written(&folder.path("out/endless-0001")));
    folder.wavelax("batch rc.cir --out-dir out").code(2).says("another batch");
    running.signal("INT");
    let (code, said) = running.end();
    assert!(code == Some(1) && said.contains("--resume"), "{code:?} {said}");
    let summary = folder.json("out/summary.partial.json");
    let statuses = summary["jobs"].as_array().unwrap().iter().map(|job| &job["status"]);
    assert!(statuses.eq(&["ok", "unfinished", "unfinished"]));
    assert!(!folder.path("out/summary.json").exists());
}

#[test]
fn a_job_keeps_its_partial_waveforms_only_until_it_succeeds() {
    // v + v² = 1 − t/µs has no solution after 1.25 µs.
    let deck = "fold\nb1 a 0 i=v(a)+v(a)*v(a)-1+time/1u\nr1 a 0 1g\n.nodeset v(a)=1\n.tran 10n";
    let folder = Folder::with("deck.cir", &format!("{deck} 2u\n"));
    folder.wavelax("batch deck.cir --out-dir out").code(1);
    assert_eq!(folder.list("out/deck-0001"), ["job.json", "log.txt", "result.partial.raw"]);
    folder.write("deck.cir", &format!("{deck} 1u\n"));
    folder.wavelax("batch deck.cir --out-dir out --resume").success();
    assert_eq!(folder.list("out/deck-0001"), ["job.json", "log.txt", "result.raw"]);
}

#[test]
fn a_convergence_failure_keeps_what_came_before() {
    // v + v² = 1 − t/µs has no solution after 1.25 µs.
    let deck =
        "fold\nb1 a 0 i=v(a)+v(a)*v(a)-1+time/1u\nr1 a 0 1g\n.nodeset v(a)=1\n.tran 10n 2u\n";
    let folder = Folder::with("deck.cir", deck);
    folder.wavelax("run deck.cir -o out.raw").code(1).says("v(a)").says("out.partial.raw");
    assert_eq!(folder.list("."), ["deck.cir", "out.partial.raw"]);
    let plot = folder.raw("out.partial.raw").remove(0);
    assert_within_a_percent(plot.column("a").unwrap()[0], (5f64.sqrt() - 1.0) / 2.0);
    assert!(plot.is_partial() && plot.column("time").unwrap().last().unwrap() < &1.26e-6);
}

#[test]
fn a_full_disk_is_a_clear_error() {
    let folder = Folder::with("rc.cir", RC);
    folder.wavelax("run rc.cir -o /dev/full").code(1).says("the disk is full");
    folder.wavelax("run rc.cir -o out.raw --stats /dev/full").code(1).says("the disk is full");
    assert_charges(&folder.raw("out.raw")[0]);
}

#[test]
fn a_write_that_fails_midway_leaves_the_earlier_result() {
    let folder = Folder::with("deck.cir", ENDLESS);
    folder.write("out.raw", "earlier");
    let script = "trap '' XFSZ; ulimit -f 200; exec \"$0\" run deck.cir -o out.raw";
    folder
        .command("sh")
        .args(["-c", script, WAVELAX])
        .assert()
        .code(1)
        .says("cannot write out.raw");
    assert_eq!(folder.list("."), ["deck.cir", "out.raw"]);
    assert_eq!(folder.read("out.raw"), "earlier");
}

#[test]
fn a_closed_pipe_is_a_clear_error_and_costs_no_file() {
    // The table is longer than a pipe holds.
    let deck = RC.replace(".tran 1u", ".print tran v(out)\n.tran 0.1n");
    let folder = Folder::with("rc.cir", &deck);
    let mut running = folder.start("run rc.cir -o out.raw");
    drop(running.0.stdout.take());
    let (code, said) = running.end();
    assert!(code == Some(1) && said.contains("pipe was closed"), "{code:?} {said}");
    assert_charges(&folder.raw("out.raw")[0]);
}

#[test]
fn no_output_replaces_an_input() {
    let deck = format!("{RC}.include part.partial.inc\n");
    let folder = Folder::with("rc.cir", &deck);
    folder.write("part.partial.inc", "* kept");
    folder.write("self.cir", &format!("{RC}.control\nrun\nwrdata self.cir v(out)\n.endc\n"));
    folder.write("bad.cir", "bad\n.include part.partial.inc\nr1\n");
    std::os::unix::fs::symlink("rc.cir", folder.path("link")).unwrap();
    for arguments in [
        "run rc.cir -o rc.cir",
        "run rc.cir -o link",
        "run rc.cir -o part.inc",
        "run rc.cir --stats ./part.partial.inc",
        "run rc.cir --measurements rc.cir",
        "run self.cir",
        "partition rc.cir -o rc.cir",
        "-b -r rc.cir rc.cir",
        "-b -o part.partial.inc bad.cir",
    ] {
        folder.wavelax(arguments).code(2).says("would overwrite the input");
    }
    folder.write("summary.csv", RC);
    folder.wavelax("batch summary.csv --out-dir .").code(2).says("would overwrite the input");
    assert_eq!([folder.read("rc.cir"), folder.read("part.partial.inc")], [&deck, "* kept"]);
}
