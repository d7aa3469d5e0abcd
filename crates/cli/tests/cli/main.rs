//! Tests of the `wavelax` executable.

mod audit;
mod bad_decks;
mod batch;
mod checkpoint;
mod decks;
mod inspect;
#[cfg(target_os = "linux")]
mod messages;
mod nothing_lost;
mod osdi;
mod peers;
#[cfg(target_os = "linux")]
mod ranks;
mod report;
mod run;
#[cfg(unix)]
mod scripts;
mod small_signal;
mod startup;
mod terminal;
mod vcd;

use assert_cmd::assert::{Assert, OutputAssertExt};
use serde_json::Value;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};
use tempfile::TempDir;
use wavelax_output::{RawPlot, read_raw};

const WAVELAX: &str = env!("CARGO_BIN_EXE_wavelax");

/// v(out) = 1 − exp(−t/(r·1 nF)).
const RC: &str =
    "rc\n.param r=1k\nv1 in 0 1\nr1 in out {r}\nc1 out 0 1n\n.ic v(out)=0\n.tran 1u 5u\n";
const HALF_TIME: &str = ".measure tran half when v(out)=0.5\n";

/// A working directory.
struct Folder(TempDir);

impl Folder {
    fn with(name: &str, text: &str) -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        folder.write(name, text);
        folder
    }

    /// Holds an example as `deck.cir`, with `cards` added.
    fn with_example(name: &str, cards: &str) -> Self {
        let examples = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../netlists");
        let read = |name| std::fs::read_to_string(examples.join(name)).unwrap();
        let deck = format!("{}{cards}.end\n", read(name).trim_end().strip_suffix(".end").unwrap());
        let folder = Self::with("deck.cir", &deck);
        folder.write("cmos.inc", &read("cmos.inc"));
        folder
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, text: &str) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), text).unwrap();
    }

    fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap_or_else(|error| panic!("{name}: {error}"))
    }

    fn json(&self, name: &str) -> Value {
        serde_json::from_str(&self.read(name)).unwrap()
    }

    fn raw(&self, name: &str) -> Vec<RawPlot> {
        read_raw(self.path(name)).unwrap_or_else(|error| panic!("{name}: {error}"))
    }

    fn list(&self, name: &str) -> Vec<String> {
        let entries = std::fs::read_dir(self.path(name)).unwrap();
        let mut names: Vec<_> =
            entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    fn command(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        command.current_dir(&self.0).stdin(Stdio::null());
        // The start-up file of whoever runs the tests is not ours.
        command.env_remove("SPICE_USERINIT_DIR");
        if program == WAVELAX {
            command.env("HOME", self.path("home"));
        }
        command
    }

    fn wavelax(&self, arguments: &str) -> Assert {
        self.command(WAVELAX).args(arguments.split_whitespace()).assert()
    }

    fn start(&self, arguments: &str) -> Running {
        let mut command = self.command(WAVELAX);
        command.args(arguments.split_whitespace()).stdout(Stdio::piped()).stderr(Stdio::piped());
        Running(command.spawn().unwrap())
    }
}

/// A process that does not outlive its test.
struct Running(Child);

#[cfg(target_os = "linux")]
impl Running {
    fn signal(&self, name: &str) {
        signal(name, self.0.id());
    }

    /// Its exit code and standard error.
    fn end(&mut self) -> (Option<i32>, String) {
        wait_until(|| self.0.try_wait().unwrap().is_some());
        let mut said = String::new();
        self.0.stderr.take().unwrap().read_to_string(&mut said).unwrap();
        (self.0.wait().unwrap().code(), said)
    }
}

#[cfg(target_os = "linux")]
fn signal(name: &str, process: u32) {
    Command::new("sh").args(["-c", &format!("kill -{name} {process}")]).assert().success();
}

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

#[track_caller]
fn wait_until(mut holds: impl FnMut() -> bool) {
    let deadline = Instant::now() + Duration::from_secs(120);
    while !holds() {
        assert!(Instant::now() < deadline, "waited in vain");
        std::thread::sleep(Duration::from_millis(1));
    }
}

trait Streams {
    fn out(&self) -> String;
    fn says(self, words: &str) -> Self;
    fn says_only_its_summary(self) -> Self;
}

impl Streams for Assert {
    fn out(&self) -> String {
        String::from_utf8(self.get_output().stdout.clone()).unwrap()
    }

    #[track_caller]
    fn says(self, words: &str) -> Self {
        let said = String::from_utf8_lossy(&self.get_output().stderr);
        assert!(said.contains(words), "no `{words}` in:\n{said}");
        self
    }

    #[track_caller]
    fn says_only_its_summary(self) -> Self {
        let said = String::from_utf8_lossy(&self.get_output().stderr);
        let starts: Vec<_> = said.lines().filter_map(|line| line.split(' ').next()).collect();
        assert_eq!(starts, ["solved", "done"], "{said}");
        self
    }
}

/// The number on the line `name = value`.
#[track_caller]
fn printed(text: &str, name: &str) -> f64 {
    let value = |line: &str| {
        let (_, rest) = line.split_once('=').filter(|parts| parts.0.trim() == name)?;
        rest.split_whitespace().next()?.parse().ok()
    };
    text.lines().find_map(value).unwrap_or_else(|| panic!("no value for {name} in:\n{text}"))
}

#[track_caller]
fn assert_within_a_percent(ours: f64, expected: f64) {
    assert!((ours / expected - 1.0).abs() < 0.01, "{ours:e}, expected {expected:e}");
}

fn names(plot: &RawPlot) -> Vec<&str> {
    plot.variables.iter().map(|variable| variable.name.as_str()).collect()
}

/// Checks that `plot` is the response of [`RC`].
#[track_caller]
fn assert_charges(plot: &RawPlot) {
    let times = plot.column("time").unwrap();
    assert_eq!((times[0], times[times.len() - 1]), (0.0, 5e-6));
    for (time, out) in times.iter().zip(plot.column("v(out)").unwrap()) {
        assert!((out - (1.0 - (-time / 1e-6).exp())).abs() < 5e-3, "{out} at {time}");
    }
}
