use crate::{deck, nodes, value};
use std::fs;
use std::io::Write;
use wavelax_netlist::{Deck, FileCache, Overrides, load};

#[test]
fn every_encoding_reads_alike() {
    let text = "Café\n* µ\nC1\ta 0 ; one\n\n+ 2µF $ two\n.op";
    let utf16 = |mark: &str, bytes: fn(u16) -> [u8; 2]| -> Vec<u8> {
        format!("{mark}{text}").encode_utf16().flat_map(bytes).collect()
    };
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), Default::default());
    gzip.write_all(text.as_bytes()).unwrap();
    for bytes in [
        text.replace('\n', "\r\n").into_bytes(),
        text.replace('\n', "\r").into_bytes(),
        text.replace('\t', "\u{a0}").into_bytes(),
        format!("\u{feff}{text}\u{1a}").into_bytes(),
        text.chars().map(|c| c as u8).collect(),
        utf16("\u{feff}", u16::to_le_bytes),
        utf16("\u{feff}", u16::to_be_bytes),
        utf16("", u16::to_le_bytes),
        gzip.finish().unwrap(),
    ] {
        let deck = Deck::from_bytes(&bytes, "deck").unwrap();
        let deck = deck.elaborate(&Overrides::default(), &FileCache::default()).unwrap();
        assert_eq!(
            (deck.title.as_str(), value(&deck, "c1"), deck.analyses.len()),
            ("Café", 2e-6, 1)
        );
    }
}

#[test]
fn comment_marks_within_names_are_kept() {
    let deck = deck("r1 a$1 b//c \\\\\n 5 // note\nr2 a$1 0 1\n.end\nr3 a 0 1");
    assert_eq!((nodes(&deck, "r1"), value(&deck, "r1")), (vec!["a$1", "b//c"], 5.0));
    assert_eq!((deck.elements.len(), deck.warnings[0].line), (2, 6));
}

#[test]
fn includes_corners_and_the_cache() {
    let folder = tempfile::tempdir().unwrap();
    let path = |name: &str| folder.path().join(name);
    fs::create_dir(path("My Kit")).unwrap();
    let library = ".lib TT\n.lib Kit.lib base\n.param k=2\n.endl\n.lib ff\n.lib 'Kit.lib' base
        .param k=3\n.endl ff\n.lib base\n.inc Base.inc\n.endl";
    fs::write(path("My Kit/Kit.lib"), library).unwrap();
    fs::write(path("My Kit/Base.inc"), ".param base=10\n.end\n").unwrap();
    fs::write(path("My Kit/Load.inc"), "r1 a 0 {k*base}").unwrap();
    fs::write(path("top.cir"), "t\n.lib \"My Kit/Kit.lib\" tt\n.INCLUDE My Kit\\Load.inc\n")
        .unwrap();
    let (deck, cache) = (Deck::read(path("top.cir")).unwrap(), FileCache::default());
    let at = |corner: &str| {
        deck.elaborate(&Overrides { corner: Some(corner.into()), ..Default::default() }, &cache)
    };
    let typical = at("tt").unwrap();
    assert_eq!((value(&typical, "r1"), typical.sources.files().count()), (20.0, 4));
    fs::write(path("My Kit/Base.inc"), ".param base=0").unwrap();
    assert_eq!(value(&at("FF").unwrap(), "r1"), 30.0, "the cached file is used");
    assert!(at("ss").unwrap_err().cause.contains("`ss`"));
}

#[test]
fn an_include_cycle_names_the_file_and_line() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("a.cir"), "t\n.include b.inc").unwrap();
    fs::write(folder.path().join("b.inc"), "r1 a 0 1\n\n.include ./b.inc").unwrap();
    let error = load(folder.path().join("a.cir")).unwrap_err();
    assert!(
        error.file.ends_with("b.inc") && error.line == 3 && error.cause.contains("cycle"),
        "{error}"
    );
}

#[test]
fn includes_that_double_at_each_level_hit_a_limit() {
    let folder = tempfile::tempdir().unwrap();
    for level in 0..40 {
        let text = format!("*\n.inc {0}\n.inc {0}\n", level + 1);
        fs::write(folder.path().join(level.to_string()), text).unwrap();
    }
    fs::write(folder.path().join("40"), "").unwrap();
    assert!(load(folder.path().join("0")).unwrap_err().cause.contains("limit"));
}

#[test]
fn an_include_on_the_first_line_is_followed() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("a.cir"), ".include b.inc\nr1 a 0 {k}").unwrap();
    fs::write(folder.path().join("b.inc"), ".param k=3").unwrap();
    assert_eq!(value(&load(folder.path().join("a.cir")).unwrap(), "r1"), 3.0);
}
