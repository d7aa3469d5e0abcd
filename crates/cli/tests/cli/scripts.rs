//! ngspice's command line, and what a deck's script may do.

use crate::*;
use std::os::unix::fs::symlink;

const DIVIDER: &str = "divider\nv1 in 0 6\nr1 in out 1k\nr2 out 0 2k\n";

/// A folder whose `work/deck.cir` has this script, and whose `notes.txt` is outside its reach.
fn scripted(script: &str) -> Folder {
    let folder = Folder::with("work/deck.cir", &format!("{DIVIDER}.control\n{script}\n.endc\n"));
    folder.write("notes.txt", "mine\n");
    folder
}

fn in_work(folder: &Folder, flags: &[&str]) -> Command {
    let mut command = folder.command(WAVELAX);
    command.current_dir(folder.path("work")).args(["-b", "deck.cir"]).args(flags);
    command
}

fn fed(folder: &Folder, arguments: &str, input: &str) -> Assert {
    folder.write("input", input);
    let input = std::fs::File::open(folder.path("input")).unwrap();
    folder.command(WAVELAX).args(arguments.split_whitespace()).stdin(input).assert()
}

#[test]
fn a_script_cannot_replace_a_file_outside_its_folders() {
    for line in [
        "write ../notes.txt",
        "wrdata ../notes.txt v(out)",
        "echo x > ../notes.txt",
        "echo x >> link",
        "write link",
        "cd ..\necho x > notes.txt",
    ] {
        let folder = scripted(&format!("op\n{line}"));
        symlink("../notes.txt", folder.path("work/link")).unwrap();
        in_work(&folder, &[]).assert().failure().says("--allow-write");
        assert_eq!(folder.read("notes.txt"), "mine\n", "{line}");
    }
}

#[test]
fn results_may_go_outside_and_replace_earlier_results() {
    let folder = scripted("op\nwrite ../out.raw\nwrdata ../out.txt v(out)");
    for _ in 0..2 {
        in_work(&folder, &[]).assert().success();
    }
    assert_within_a_percent(folder.raw("out.raw")[0].column("v(out)").unwrap()[0], 4.0);
}

#[test]
fn a_flag_or_its_variable_widens_the_policy() {
    let folder = scripted("echo more >> ../notes.txt");
    in_work(&folder, &["--allow-write", ".."]).assert().success();
    in_work(&folder, &[]).env("WAVELAX_ALLOW_WRITE", "..").assert().success();
    assert_eq!(folder.read("notes.txt"), "mine\nmore\nmore\n");

    let folder = scripted("op\nshell touch made");
    in_work(&folder, &[]).assert().says("--allow-shell");
    assert!(!folder.path("work/made").exists());
    in_work(&folder, &[]).env("WAVELAX_ALLOW_SHELL", "1").assert().success();
    assert!(folder.path("work/made").exists());
}

#[test]
fn a_start_up_file_is_never_written() {
    let folder = scripted("echo osdi x > .spiceinit");
    in_work(&folder, &["--allow-write", "."]).assert().failure();
    assert!(!folder.path("work/.spiceinit").exists());
}

#[test]
fn an_unknown_command_is_refused_before_anything_runs() {
    let folder = scripted("op\nwrite out.raw\nfrobnicate");
    in_work(&folder, &[]).assert().code(2).says("deck.cir:8").says("frobnicate");
    assert_eq!(folder.list("work"), ["deck.cir"]);
}

#[test]
fn decks_come_from_standard_input_or_several_files() {
    let folder = Folder::with("a.cir", DIVIDER);
    folder.write("b.cir", ".control\nop\nlet x = $gain * v(out)\nprint x\n.endc\n");
    let several = folder.wavelax("-D gain=2 a.cir b.cir").success();
    assert_within_a_percent(printed(&several.out(), "x"), 8.0);
    fed(&folder, "-b -r out.raw", RC).success();
    assert_charges(&folder.raw("out.raw")[0]);
}

#[test]
fn commands_come_from_standard_input_and_outlive_a_fault() {
    let folder = Folder::with("deck.cir", DIVIDER);
    let commands = "nonsense\nforeach r 1k\nalter r2 = $r\nend\nop\nprint v(out)\nquit 3\n";
    let run = fed(&folder, "-i deck.cir", commands).code(3).says("nonsense");
    assert_within_a_percent(printed(&run.out(), "v(out)"), 3.0);
}

#[test]
fn a_link_named_ngspice_tells_its_version_as_ngspice_does() {
    let folder = Folder::with("deck.cir", RC);
    symlink(WAVELAX, folder.path("ngspice")).unwrap();
    let version = Command::new(folder.path("ngspice")).arg("--version").assert().success().out();
    assert!(version.contains("** ngspice-") && version.contains("Wavelax"), "{version}");
}

#[test]
fn verify_finds_about_the_true_error() {
    let folder = Folder::with("deck.cir", &format!("{RC}{HALF_TIME}"));
    let out = folder.wavelax("run deck.cir --accuracy draft --verify -o out.raw").success().out();
    let line = out.lines().find(|line| line.contains("half") && line.contains("moved")).unwrap();
    let second: f64 = line.rsplit(' ').next().unwrap().parse().unwrap();
    let error = |half: f64| (half - 2f64.ln() * 1e-6).abs();
    assert!(error(second) < error(printed(&out, "half")), "{out}");
    assert!(out.contains("v(out)"), "{out}");
    assert_charges(&folder.raw("out.raw")[0]);
}

#[test]
fn the_server_gives_phasors_as_complex_numbers() {
    let deck = "rc\nv1 in 0 ac 1\nr1 in out 1\nc1 out 0 1\n.save v(out)\n.ac lin 1 0.1591549431 0.1591549431\n";
    let run = fed(&Folder::with("input", ""), "-s", deck).success();
    let out = &run.get_output().stdout;
    let (header, data) = out.split_at(out.len() - 32);
    let header = String::from_utf8_lossy(header);
    assert!(header.contains("Flags: complex") && header.ends_with("v(out)\tvoltage\nBinary:\n"));
    for (bytes, expected) in data.chunks(8).zip([0.1591549431, 0.0, 0.5, -0.5]) {
        assert!((f64::from_le_bytes(bytes.try_into().unwrap()) - expected).abs() < 1e-6);
    }
}
