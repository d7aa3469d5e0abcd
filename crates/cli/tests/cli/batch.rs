use crate::*;
use std::f64::consts::LN_2;

const RANDOM_RC: &str = "random\n.param r={agauss(1k, 300, 3)}\nv1 in 0 1\nr1 in out {r}
c1 out 0 1n\n.ic v(out)=0\n.tran 1u 2u\n.measure tran half when v(out)=0.5\n";

fn jobs(folder: &Folder, out_dir: &str) -> Vec<Value> {
    folder.json(&format!("{out_dir}/summary.json"))["jobs"].as_array().unwrap().clone()
}

fn first_measurement(job: &Value) -> f64 {
    job["measurements"][0]["value"].as_f64().unwrap_or_else(|| panic!("{job}"))
}

#[test]
fn corners_set_values_and_steps_multiply() {
    let deck = "rc\n.lib process.lib slow\n.param r=1k n=1\nv1 in 0 1\nr1 in out {r*n}
c1 out 0 {c}\n.ic v(out)=0\n.tran 1u 10u\n.step param r 1k 2k 1k\n";
    let folder = Folder::with("rc.cir", &format!("{deck}{HALF_TIME}"));
    folder.write("process.lib", ".lib slow\n.param c=2n\n.endl\n.lib fast\n.param c=1n\n.endl\n");
    folder
        .wavelax("batch rc.cir --out-dir out --corner slow,fast --set n=1,3")
        .success()
        .stderr("");
    let halves = jobs(&folder, "out").iter().map(first_measurement).collect::<Vec<_>>();
    assert_eq!(halves.len(), 8);
    for (half, microseconds) in halves.iter().zip([2.0, 4.0, 6.0, 12.0, 1.0, 2.0, 3.0, 6.0]) {
        assert_within_a_percent(*half, microseconds * 1e-6 * LN_2);
    }
    let table = folder.read("out/summary.csv");
    let lines: Vec<_> = table.lines().collect();
    assert_eq!(lines[0], "version,job,deck,corner,seed,status,error,n,r,half");
    assert_eq!(lines[8], format!("1,rc-0008,rc.cir,fast,,ok,,3.0,2000.0,{:?}", halves[7]));
    assert_eq!(folder.list("out/rc-0008"), ["job.json", "log.txt", "result.raw"]);
}

#[test]
fn monte_carlo_is_seeded_and_does_not_depend_on_threads() {
    let folder = Folder::with("rc.cir", RANDOM_RC);
    for threads in [1, 3] {
        let flags = format!("--monte-carlo 100 --format none --threads {threads}");
        folder.wavelax(&format!("batch rc.cir --out-dir on{threads} {flags}")).success();
    }
    assert_eq!(folder.read("on1/summary.json"), folder.read("on3/summary.json"));
    let jobs = jobs(&folder, "on1");
    let ohms: Vec<_> = jobs.iter().map(|job| first_measurement(job) / (1e-9 * LN_2)).collect();
    let mean = ohms.iter().sum::<f64>() / 100.0;
    let deviation = (ohms.iter().map(|x| (x - mean).powi(2)).sum::<f64>() / 99.0).sqrt();
    // Three standard errors each.
    assert!((mean - 1000.0).abs() < 30.0 && (deviation - 100.0).abs() < 21.0, "{mean} {deviation}");

    let seed = &jobs[6]["seed"];
    folder.wavelax(&format!("run rc.cir --seed {seed} --measurements m.json")).success();
    assert_eq!(folder.json("m.json")["measurements"], jobs[6]["measurements"]);
}

#[test]
fn failed_jobs_do_not_stop_the_rest() {
    let folder = Folder::with("a/rc.cir", "bad\nd1 a 0 absent\n.op\n");
    folder.write("b/rc.cir", RC);
    let run = folder.wavelax("batch a/rc.cir missing.cir b/rc.cir --out-dir out");
    run.code(1).says("unknown model `absent`").says("2 of 3 jobs failed");
    let jobs = jobs(&folder, "out");
    assert!(jobs.iter().map(|job| &job["status"]).eq(&["failed", "failed", "ok"]));
    assert!(jobs[1]["error"].as_str().unwrap().contains("missing.cir"));
    assert_charges(&folder.raw("out/rc_2-0001/result.raw")[0]);
}

#[test]
fn resume_redoes_only_what_is_lost_or_changed() {
    let folder = Folder::with("a.cir", &format!("{RC}{HALF_TIME}.include part.inc\n"));
    folder.write("b.cir", RC);
    folder.write("part.inc", "* nothing\n");
    let redone = |flags: &str| {
        folder.wavelax(&format!("batch a.cir b.cir --out-dir out {flags}")).success();
        ["a", "b"].map(|job| {
            std::fs::remove_file(folder.path(&format!("out/{job}-0001/log.txt"))).is_ok()
        })
    };
    assert_eq!(redone("--resume"), [true, true]);
    assert_eq!(redone("--resume --threads 1"), [false, false]);
    folder.write("part.inc", "c2 out 0 1n\n");
    assert_eq!(redone("--resume"), [true, false]);
    assert_within_a_percent(first_measurement(&jobs(&folder, "out")[0]), 2e-6 * LN_2);
    std::fs::remove_file(folder.path("out/b-0001/result.raw")).unwrap();
    assert_eq!(redone("--resume"), [false, true]);
    folder.write("out/a-0001/job.json", "{");
    assert_eq!(redone("--resume"), [true, false]);
    assert_eq!(redone(""), [true, true]);
    assert_eq!(redone("--resume --method direct"), [true, true]);
    assert_eq!(redone("--resume --method direct --set r=2k"), [true, true]);
}

#[test]
fn a_killed_and_resumed_batch_has_the_summary_of_an_undisturbed_one() {
    let cards = "cload n4 0 {aunif(20f, 10f)}
.measure tran period trig v(n4) val=2.5 rise=1 targ v(n4) val=2.5 rise=2\n";
    let folder = Folder::with_example("ring.cir", cards);
    let batch = "batch deck.cir --monte-carlo 40 --threads 2 --out-dir";
    folder.wavelax(&format!("{batch} calm")).success();

    let running = folder.start(&format!("{batch} killed"));
    wait_until(|| folder.path("killed/deck-0003/job.json").exists());
    drop(running);
    assert!(!folder.path("killed/summary.json").exists(), "the batch ended before it was killed");
    folder.wavelax(&format!("{batch} killed --resume")).success();

    assert!(jobs(&folder, "calm").iter().all(|job| first_measurement(job) > 0.0));
    for name in ["summary.csv", "summary.json"] {
        assert_eq!(folder.read(&format!("killed/{name}")), folder.read(&format!("calm/{name}")));
    }
    for job in (1..=40).map(|number| format!("deck-{number:04}")) {
        assert_eq!(folder.list(&format!("killed/{job}")), ["job.json", "log.txt", "result.raw"]);
    }
}

#[test]
fn a_deck_makes_no_formula_and_no_path_outside_the_folder() {
    let folder = Folder::with("inside/keep", "");
    let absolute = folder.path("absolute.raw");
    let commands = format!(
        ".control\nrun\nwrite ../../up.raw\nwrite \"{}\"\nwrdata job.json v(out)\n.endc\n",
        absolute.display()
    );
    let cards = ".measure tran @sum max v(out)\n.measure tran status max v(out)\n";
    folder.write("+rc.cir", &format!("{RC}{cards}{commands}"));
    folder.wavelax("batch +rc.cir --out-dir inside/out").success();
    assert_eq!(folder.list("."), ["+rc.cir", "inside"]);
    assert_eq!(folder.list("inside"), ["keep", "out"]);
    assert_charges(&folder.raw("inside/out/_rc-0001/export-.._.._up.raw")[0]);
    let table = folder.read("inside/out/summary.csv");
    assert!(table.contains(",'@sum,status#2\n") && table.contains(",'+rc.cir,"), "{table}");
}
