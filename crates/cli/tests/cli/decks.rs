//! The decks in tests/decks, each of which says in `* expect` lines what it must give.

use crate::{Folder, Streams, WAVELAX};
use assert_cmd::assert::OutputAssertExt;
use rayon::prelude::*;
use std::fs;
use std::path::{Path, PathBuf};
use wavelax_peers::Peer;

const UNTOUCHED: &str = "written before the run\n";

fn entries(folder: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path())
}

fn copy(from: &Path, to: &Path) {
    fs::create_dir_all(to).unwrap();
    for path in entries(from) {
        let target = to.join(path.file_name().unwrap());
        if path.is_dir() { copy(&path, &target) } else { fs::copy(path, target).map(drop).unwrap() }
    }
}

fn is_within(ours: f64, wanted: &str, tolerance: &str) -> bool {
    let wanted: f64 = wanted.parse().unwrap();
    let allowed = match tolerance.strip_suffix('%') {
        Some(percent) => wanted.abs() * percent.parse::<f64>().unwrap() / 100.0,
        None => tolerance.parse().unwrap(),
    };
    (ours - wanted).abs() <= allowed
}

/// The number on the last line `name = value`.
fn last_value(printed: &str, name: &str) -> Option<f64> {
    printed.lines().rev().find_map(|line| {
        let (_, rest) = line.split_once('=').filter(|parts| parts.0.trim() == name)?;
        rest.split_whitespace().next()?.parse().ok()
    })
}

/// What a deck's run leaves unmet. It runs in a copy of its folder, two levels below its home.
fn misses(deck: &Path, method: &str) -> Vec<String> {
    let text = fs::read_to_string(deck).unwrap();
    let (original, scratch) = (deck.parent().unwrap(), Folder::with("pdk/none", ""));
    let folder = scratch.path("cases").join(original.file_name().unwrap());
    copy(original, &folder);
    for module in entries(&folder).filter(|path| path.extension().is_some_and(|x| x == "va")) {
        if text.contains(module.with_extension("osdi").file_name().unwrap().to_str().unwrap()) {
            if Peer::OpenVaf.skips_test() {
                return Vec::new();
            }
            Peer::OpenVaf.command().arg(module).current_dir(&folder).assert().success();
        }
    }
    let lines = |mark: &'static str| text.lines().filter_map(move |line| line.strip_prefix(mark));
    lines("* expect untouched ").for_each(|name| fs::write(folder.join(name), UNTOUCHED).unwrap());
    let mut command = scratch.command(WAVELAX);
    command.current_dir(&folder).env("HOME", scratch.path("")).env("PDK_ROOT", scratch.path("pdk"));
    command.args(["-b", "--threads", "1", "--method", method]).arg(deck.file_name().unwrap());
    let run = command.args(lines("* flags ").flat_map(str::split_whitespace)).assert();
    let (printed, output) = (run.out(), run.get_output());
    let read = |name: &str| fs::read_to_string(folder.join(name)).unwrap_or_default();
    let is_met = |line: &&str| match line.split_whitespace().collect::<Vec<_>>()[..] {
        ["untouched", name] => read(name) == UNTOUCHED,
        _ if !output.status.success() => false,
        ["file", name, "=", ref wanted @ .., "within", tolerance] => {
            let ours: Vec<f64> = read(name).split_whitespace().flat_map(str::parse).collect();
            ours.len() == wanted.len()
                && ours.iter().zip(wanted).all(|(&ours, wanted)| is_within(ours, wanted, tolerance))
        }
        [name, "=", wanted, "within", tolerance] => {
            last_value(&printed, name).is_some_and(|ours| is_within(ours, wanted, tolerance))
        }
        _ => panic!("{}: cannot read `{line}`", deck.display()),
    };
    assert!(lines("* expect ").next().is_some(), "{} expects nothing", deck.display());
    let said = String::from_utf8_lossy(&output.stderr);
    let miss = |line| format!("{} by {method}: not {line}\n{printed}{said}", deck.display());
    lines("* expect ").filter(|line| !is_met(line)).map(miss).collect()
}

#[test]
fn every_deck_gives_what_it_expects() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../tests/decks");
    let files = entries(&root).filter(|path| path.is_dir()).flat_map(|folder| entries(&folder));
    let decks: Vec<_> = files.filter(|x| x.extension().is_some_and(|x| x == "cir")).collect();
    assert!(decks.len() > 10);
    let by_each =
        |deck: &PathBuf| ["auto", "direct", "gauss-seidel"].map(|x| misses(deck, x)).concat();
    let misses: Vec<_> = decks.par_iter().flat_map_iter(by_each).collect();
    assert!(misses.is_empty(), "{}", misses.join("\n"));
}
