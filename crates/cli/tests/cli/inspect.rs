use crate::*;

const PAIR: &str = "pair\ni1 0 a pwl(0 0 1n 1m)\nra a 0 1k\nrb b 0 1k\n.tran 0.1n 5n\n";

fn check(folder: &Folder) -> Value {
    let run = folder.wavelax("check deck.cir --partition node --method jacobi --json");
    serde_json::from_str(&run.success().out()).unwrap()
}

#[test]
fn check_reports_the_constants() {
    let capacitive = format!("{PAIR}ca a 0 1p\ncb b 0 1p\ncc a b 3p\n");
    let report = check(&Folder::with("deck.cir", &capacitive));
    assert_within_a_percent(report["l1"].as_f64().unwrap(), 0.75);
    assert!(report["holds"] == true && report["version"] == 1);
    let report = check(&Folder::with("deck.cir", &format!("{PAIR}rc a b 1k\n")));
    assert_within_a_percent(report["k2"].as_f64().unwrap(), 0.5);
}

#[test]
fn a_failed_check_is_not_an_error() {
    let cards = "ga 0 a b 0 2m\ngb 0 b a 0 2m\n.measure tran end find v(a) at=5n\n";
    let folder = Folder::with("deck.cir", &format!("{PAIR}{cards}"));
    assert_eq!(check(&folder)["holds"], false);
    let text = folder.wavelax("run deck.cir").success().out();
    assert_within_a_percent(printed(&text, "end"), -1.0 / 3.0);
}

#[test]
fn a_written_partition_can_be_run() {
    let folder = Folder::with_example("rc_line.cir", "");
    folder.wavelax("partition deck.cir --partition kway:2 --json -o cut.json").success().stdout("");
    assert_eq!(folder.json("cut.json")["subsystems"].as_array().unwrap().len(), 2);
    for spelling in ["cut.json", "file:cut.json"] {
        let run = folder.wavelax(&format!("partition deck.cir --partition {spelling} --json"));
        let again: Value = serde_json::from_str(&run.success().out()).unwrap();
        assert_eq!(again["subsystems"], folder.json("cut.json")["subsystems"]);
    }
    folder.wavelax("run deck.cir --partition cut.json --overlap 1").success();
    assert!(folder.wavelax("partition deck.cir --dot").success().out().contains("digraph"));
}

#[test]
fn strategies_are_compared() {
    let folder = Folder::with("deck.cir", &format!("{PAIR}ca a 0 1p\ncb b 0 1p\nrc a b 1k\n"));
    let run = folder.wavelax("partition deck.cir --compare --time-limit 60 --json");
    let table: Value = serde_json::from_str(&run.success().out()).unwrap();
    let rows = table["rows"].as_array().unwrap();
    let row =
        rows.iter().find(|row| row["strategy"] == "node" && row["method"] == "jacobi").unwrap();
    assert!(row["status"] == "ok" && row["subsystems"] == 2, "{row}");
}

/// Two decks, of which the second has a third node, and a partition file for each.
fn two_decks() -> Folder {
    let pair = format!("{PAIR}ca a 0 1p\ncb b 0 1p\nrc a b 1k\n");
    let folder = Folder::with("two.cir", &pair);
    folder.write("three.cir", &format!("{pair}rd b c 1k\ncd c 0 1p\n"));
    for (deck, second) in [("two", r#""b""#), ("three", r#""b", "c""#)] {
        let parts = format!(r#"[{{"unknowns": ["a"]}}, {{"unknowns": [{second}]}}]"#);
        let text = format!(r#"{{"version": 1, "subsystems": {parts}}}"#);
        folder.write(&format!("cuts/{deck}.json"), &text);
    }
    folder
}

#[test]
fn many_decks_are_compared_with_their_own_files() {
    let folder = two_decks();
    let command = "partition two.cir three.cir --compare --time-limit 60 --with cuts/{deck}.json";
    folder.wavelax(&format!("{command} --repeat 3 --json -o all.json")).success();
    let all = folder.json("all.json");
    for (comparison, (deck, largest)) in
        [0, 1].map(|k| &all["decks"][k]).iter().zip([("two", 1), ("three", 2)])
    {
        assert_eq!(comparison["deck"], format!("{deck}.cir"));
        let own = comparison["rows"].as_array().unwrap().last().unwrap();
        assert_eq!(own["strategy"], format!("file:cuts/{deck}.json"));
        assert!(own["subsystems"] == 2 && own["largest_subsystem"] == largest, "{own}");
        let mut timings: Vec<f64> = serde_json::from_value(own["timings"].clone()).unwrap();
        timings.sort_by(f64::total_cmp);
        assert!(timings.len() == 3 && own["seconds"] == timings[1], "{own}");
    }

    folder.wavelax(&format!("{command} -o all.csv")).success();
    let text = folder.read("all.csv");
    let table: Vec<Vec<_>> = text.lines().map(|line| line.split(',').collect()).collect();
    assert_eq!(table.len(), 1 + 2 * (2 + 6 * 2));
    let last = &all["decks"][1]["rows"][13];
    assert!(table[28][0] == "three.cir" && table[28].len() == table[0].len());
    for (name, cell) in table[0].iter().zip(&table[28]).filter(|x| *x.0 != "seconds") {
        match &last[*name] {
            Value::Number(x) => {
                let (found, wanted) = (cell.parse::<f64>().unwrap(), x.as_f64().unwrap());
                assert!((found - wanted).abs() <= 1e-12 * wanted, "{name}");
            }
            Value::String(wanted) => assert_eq!(cell, wanted),
            _ => {}
        }
    }
}

#[test]
fn a_comparison_allows_for_a_quarter_of_an_edge() {
    // The 20–80% edge of this step response takes RC·ln 4.
    let folder = Folder::with("rc.cir", &RC.replace("1u 5u", "10n 20u\n.save v(out)"));
    let shift = |flags: &str| {
        folder.wavelax(&format!("partition rc.cir --compare --json -o rc.json {flags}")).success();
        folder.json("rc.json")["shift"].as_f64().unwrap()
    };
    assert_within_a_percent(shift(""), 0.25e-6 * 4f64.ln());
    assert_eq!(shift("--shift 0"), 0.0);
}

#[test]
fn a_deck_that_cannot_be_compared_costs_no_other_its_rows() {
    let folder = two_decks();
    let run =
        folder.wavelax("partition three.cir two.cir --compare --with cuts/two.json -o all.csv");
    run.code(2).says("three.cir is left out: cuts/two.json: v(c) is in no subsystem");
    assert_eq!(folder.read("all.csv").matches("\ntwo.cir,").count(), 2 + 6 * 2);
    folder.wavelax("partition two.cir three.cir").code(2).says("only --compare takes several");
    let run = folder.wavelax("partition two.cir --compare --with {deck}.json");
    run.code(2).says("there is no partition file two.json");
    folder.wavelax("partition two.cir --compare --with cuts/two.json -o cuts/two.json").code(2);
    folder.wavelax("partition two.cir three.cir --compare -o two.cir").code(2);
}
