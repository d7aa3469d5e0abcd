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
