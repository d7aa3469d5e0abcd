use crate::*;

pub const LINK: &str = include_str!("stored/link.cir");
/// Of `LINK` under Gauss–Seidel, stopped with an edge on the line. It is never to be made anew.
const VERSION_1: &[u8] = include_bytes!("stored/version-1.ckpt");

pub const SHORT: &str = "run deck.cir --method gauss-seidel";
pub const LONG: &str = "run deck.cir --method gauss-seidel --set cycles=100";
pub const SAVED: &str = "-o out.raw --measurements out.json --checkpoint ck --resume";
pub const UNDISTURBED: &str = "-o calm.raw --measurements calm.json";

impl Folder {
    fn bytes(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap_or_default()
    }

    /// Waits until the header of `ck` counts some more windows than now.
    pub fn wait_for_saves(&self) {
        let committed = || {
            let mut header = [0; 40];
            let _ =
                std::fs::File::open(self.path("ck")).and_then(|mut x| x.read_exact(&mut header));
            u64::from_le_bytes(*header.last_chunk().unwrap())
        };
        let before = committed();
        wait_until(|| committed() > before + 100_000);
    }

    /// Checks `out.raw` and `out.json` against `calm.raw` and `calm.json`.
    #[track_caller]
    pub fn assert_undisturbed(&self) {
        let (ours, calm) = (self.raw("out.raw"), self.raw("calm.raw"));
        assert_eq!(ours.len(), calm.len());
        for (ours, calm) in ours.iter().zip(&calm) {
            assert!(!ours.is_partial() && names(ours) == names(calm));
            let Some(times) = ours.column("time") else {
                assert_eq!(ours, calm);
                continue;
            };
            let calm_times = calm.column("time").unwrap();
            assert!(times.is_sorted_by(|a, b| a < b));
            assert_eq!((times.first(), times.last()), (calm_times.first(), calm_times.last()));
            for (name, tolerance) in [("vdd", 0.005), ("far", 0.1), ("out", 0.25)] {
                let values = ours.column(name).unwrap();
                for (&time, expected) in calm_times.iter().zip(calm.column(name).unwrap()) {
                    let next = times.partition_point(|&other| other < time).max(1);
                    let share = (time - times[next - 1]) / (times[next] - times[next - 1]);
                    let value = values[next - 1] + share * (values[next] - values[next - 1]);
                    assert!(
                        (value - expected).abs() < tolerance,
                        "{name} at {time:e}: {value}, {expected}"
                    );
                }
            }
        }
        let (ours, calm) = (self.json("out.json"), self.json("calm.json"));
        for index in 0..3 {
            let value = |all: &Value| all["measurements"][index]["value"].as_f64().unwrap();
            assert_within_a_percent(value(&ours), value(&calm));
        }
    }
}

#[test]
fn a_run_that_is_killed_twice_and_resumed_matches_an_undisturbed_one() {
    let folder = Folder::with("deck.cir", LINK);
    folder.wavelax(&format!("{LONG} {UNDISTURBED}")).success();
    for _ in 0..2 {
        let mut running = folder.start(&format!("{LONG} {SAVED} --checkpoint-interval 0"));
        folder.wait_for_saves();
        running.0.kill().unwrap();
        assert!(!running.0.wait().unwrap().success());
    }
    folder
        .wavelax(&format!("{LONG} {SAVED} --stats stats.json --threads 1"))
        .success()
        .says("resuming");
    folder.assert_undisturbed();

    let statistics = folder.json("stats.json");
    let windows = statistics["window_history"].as_array().unwrap();
    assert!(statistics["windows"] == windows.len() && windows[0]["start"] == 0.0);
    assert!(windows.windows(2).all(|pair| pair[0]["end"] == pair[1]["start"]));
}

#[cfg(target_os = "linux")]
#[test]
fn a_signal_saves_every_finished_window_of_a_later_transient() {
    let deck = LINK.replace(".op\n", ".tran 0.1n 8n\n.op\n");
    let folder = Folder::with("deck.cir", &deck);
    folder.wavelax(&format!("{LONG} {UNDISTURBED}")).success();
    let mut running = folder.start(&format!("{LONG} {SAVED} --checkpoint-interval 1000"));
    wait_until(|| folder.bytes("ck").len() > 300_000);
    running.signal("TERM");
    let (code, said) = running.end();
    assert!(code == Some(1) && said.contains("--resume goes on from ck"), "{code:?} {said}");
    let reached =
        *folder.raw("out.partial.raw").pop().unwrap().column("time").unwrap().last().unwrap();
    folder.wavelax(&format!("{LONG} {SAVED}")).success().says(&format!("at time {reached:e}"));
    folder.assert_undisturbed();
}

#[test]
fn a_finished_run_is_written_again_in_any_form() {
    let folder =
        Folder::with("deck.cir", &LINK.replace(".op\n", ".print tran v(out)\n.dc vdd 4 5 1\n"));
    folder.wavelax(&format!("{SHORT} {SAVED}")).success().says("there is no ck yet");
    let finished = folder.bytes("ck");
    for form in ["raw", "csv", "vcd"] {
        let calm = folder.wavelax(&format!("{SHORT} -o calm.{form}")).success();
        let again = folder.wavelax(&format!("{SHORT} -o out.{form} --checkpoint ck --resume"));
        assert_eq!(again.success().says("at time 8e-9").out(), calm.out());
        assert!(folder.bytes(&format!("out.{form}")) == folder.bytes(&format!("calm.{form}")));
    }
    assert!(folder.bytes("ck") == finished);
}

#[test]
fn a_stored_file_of_version_1_is_resumed_whatever_follows_its_last_commit() {
    let folder = Folder::with("deck.cir", LINK);
    std::fs::write(folder.path("ck"), [VERSION_1, b"half a record"].concat()).unwrap();
    folder.wavelax(&format!("{SHORT} {SAVED}")).success().says("at time 1.925e-9");
    folder.wavelax(&format!("{SHORT} {UNDISTURBED}")).success();
    folder.assert_undisturbed();
    folder.wavelax(&format!("{SHORT} {SAVED}")).success().says("at time 8e-9");
}

#[test]
fn stored_files_are_resumed_with_their_wires_whole_or_folded() {
    // Like `VERSION_1`, these are never to be made anew.
    let whole: &[u8] = include_bytes!("stored/wire-whole.ckpt");
    for (stored, unknowns) in [(whole, 10), (include_bytes!("stored/wire-folded.ckpt"), 2)] {
        let folder = Folder::with("deck.cir", include_str!("stored/wire.cir"));
        std::fs::write(folder.path("ck"), stored).unwrap();
        let resumed = folder.wavelax("run deck.cir -o out.raw --checkpoint ck --resume");
        resumed.success().says("at time ").says(&format!("solved {unknowns} unknowns"));
        let plot = &folder.raw("out.raw")[0];
        let (times, volts) = (plot.column("time").unwrap(), plot.column("out").unwrap());
        assert_eq!(times.last(), Some(&4e-9));
        for (time, volts) in times.iter().zip(volts) {
            assert!((volts - 1.0 + (-time / 1e-9).exp()).abs() < 2e-3, "{volts} at {time:e}");
        }
    }
}

#[test]
fn a_stored_file_keeps_the_inner_nodes_that_its_fets_had() {
    let folder = Folder::with("deck.cir", include_str!("stored/body.cir"));
    folder.wavelax("run deck.cir -o new.raw").success().says("solved 4 unknowns");
    // Like `VERSION_1`, this is never to be made anew.
    std::fs::write(folder.path("ck"), include_bytes!("stored/body-folded.ckpt")).unwrap();
    let resumed = folder.wavelax("run deck.cir -o out.raw --checkpoint ck --resume");
    resumed.success().says("at time 2e-9").says("solved 1 unknown");
}

#[test]
fn a_damaged_or_foreign_file_is_refused_and_left_alone() {
    let folder = Folder::with("deck.cir", LINK);
    let refused = |bytes: &[u8], cause: &str| {
        std::fs::write(folder.path("ck"), bytes).unwrap();
        folder.wavelax(&format!("{SHORT} {SAVED}")).code(2).says("ck: ").says(cause).says("help:");
        assert!(folder.bytes("ck") == bytes && folder.list(".") == ["ck", "deck.cir"]);
    };
    let flipped = |place: usize| {
        let mut bytes = VERSION_1.to_vec();
        bytes[place] ^= 3;
        bytes
    };
    let length = VERSION_1.len();
    for place in (16..72).step_by(4).chain((72..length).step_by(length / 20)).chain([length - 1]) {
        refused(&flipped(place), "damaged");
        refused(&VERSION_1[..place], "cut short");
    }
    refused(b"", "cut short");
    refused(&flipped(12), "format version 2");
    refused(LINK.as_bytes(), "not a Wavelax checkpoint");
}

#[test]
fn a_checkpoint_of_another_run_is_refused() {
    let folder = Folder::with("deck.cir", &format!("{RC}.include load.inc\n"));
    folder.write("load.inc", "r2 out 0 1meg");
    folder.wavelax("run deck.cir --checkpoint ck").success();
    let saved = folder.bytes("ck");
    let resume = |flags| folder.wavelax(&format!("run deck.cir --checkpoint ck --resume {flags}"));
    for flags in
        ["--set r=2k", "--accuracy tight", "--method jacobi", "--partition node", "--seed 1"]
    {
        resume(flags).code(2).says("from another deck").says("--set, --corner or --seed");
    }
    folder.write("load.inc", "r2 out 0 2meg");
    resume("").code(2).says("from another deck");
    assert!(folder.bytes("ck") == saved);
}

#[test]
fn a_checkpoint_replaces_nothing_and_bad_input_leaves_none() {
    let folder = Folder::with("deck.cir", RC);
    folder.write("ck", "kept");
    for (flags, cause) in [
        ("--checkpoint ck", "add --resume"),
        ("--checkpoint deck.cir --resume", "would overwrite the input"),
        ("--checkpoint new -o new", "would overwrite"),
        ("--checkpoint new.partial.raw -o new.raw", "would overwrite"),
        ("--checkpoint new -o nowhere/out.raw", "does not exist"),
        ("--checkpoint nowhere/new", "does not exist"),
        ("--checkpoint . --resume", "regular file"),
        ("--checkpoint new --checkpoint-interval 10m", "plain number"),
        ("--resume", "--checkpoint"),
    ] {
        folder.wavelax(&format!("run deck.cir {flags}")).code(2).says(cause);
        assert_eq!(folder.list("."), ["ck", "deck.cir"]);
    }
    assert_eq!([folder.read("ck"), folder.read("deck.cir")], ["kept", RC]);
}
