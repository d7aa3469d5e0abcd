//! What a page holds. `.ci/browser` tests what it shows.

use crate::*;

/// Node a has a loop gain of 4 through node b.
const LOOP: &str = "loop\ni1 0 a pwl(0 0 1n 1m)\nra a 0 1k\nrb b 0 1k\n\
                    ga 0 a b 0 2m\ngb 0 b a 0 2m\n.tran 0.1n 5n\n";

fn data(folder: &Folder, name: &str) -> Value {
    let page = folder.read(name);
    let (_, rest) = page.split_once("type=\"application/json\">").unwrap();
    serde_json::from_str(rest.split_once("</script").unwrap().0).unwrap()
}

#[test]
fn text_from_a_deck_cannot_leave_the_data() {
    let title = "</script><!-- <b>\"title\"</b> & more";
    let folder = Folder::with("rc.cir", &format!("{title}{}{HALF_TIME}", &RC[2..]));
    folder.wavelax("report rc.cir -o page.html").success().says_only_its_summary();
    let data = data(&folder, "page.html");
    assert!(data["title"] == title && data["version"] == 1);
    assert_within_a_percent(data["measurements"][0]["value"].as_f64().unwrap(), 1e-6 * 2f64.ln());
}

#[test]
fn only_the_stage_that_is_driven_is_busy() {
    let deck = "two\nv1 a 0 sin(0 1 1g 10n)\nr1 a early 1k\nc1 early 0 0.1p\n\
                v2 b 0 1\nr2 b idle 1k\nc2 idle 0 0.1p\n.tran 0.1n 20n\n";
    let folder = Folder::with("deck.cir", deck);
    folder.wavelax("report deck.cir -o page.html --partition node").success();
    let data = data(&folder, "page.html");
    let halves = |node: &str| {
        let is_its = |row: &&Value| {
            let member = row["members"][0].as_u64().unwrap() as usize;
            data["partition"]["subsystems"][member]["unknowns"][0] == node
        };
        let row = data["run"]["activity"].as_array().unwrap().iter().find(is_its).unwrap();
        let steps: Vec<_> = row["steps"].as_array().unwrap().iter().map(Value::as_f64).collect();
        let (first, second) = steps.split_at(steps.len() / 2);
        [first, second].map(|half| half.iter().flatten().sum::<f64>())
    };
    let ([before, after], [_, idle]) = (halves("v(early)"), halves("v(idle)"));
    // Ten periods of a sine need well over five steps each.
    assert!(after > 50.0 && before < 0.3 * after && idle < 0.1 * after, "{before} {after} {idle}");
}

#[test]
fn a_run_that_diverges_leaves_a_partial_page_with_the_culprits() {
    let folder = Folder::with("deck.cir", LOOP);
    folder
        .wavelax("report deck.cir -o page.html --partition node --method jacobi")
        .code(1)
        .says("page.partial.html");
    assert_eq!(folder.list(""), ["deck.cir", "page.partial.html"]);
    let data = data(&folder, "page.partial.html");
    assert!(data["failure"].is_string() && data["run"]["check"]["holds"] == false);
    assert_within_a_percent(data["run"]["check"]["culprits"][0]["gain"].as_f64().unwrap(), 2.0);
}

#[test]
fn a_partition_and_a_comparison_can_be_pages() {
    let folder = Folder::with("deck.cir", LOOP);
    folder.wavelax("partition deck.cir --partition node -o cut.html").success();
    assert_eq!(data(&folder, "cut.html")["partition"]["subsystems"].as_array().unwrap().len(), 2);
    folder.wavelax("partition deck.cir --compare -o all.html").success();
    assert_eq!(data(&folder, "all.html")["comparisons"][0]["rows"][0]["method"], "direct");
    folder.wavelax("partition deck.cir --json -o cut.html").code(2).says("asks for a page");
}

#[test]
fn bad_input_leaves_no_page() {
    let folder = Folder::with("rc.cir", RC);
    folder.wavelax("report rc.cir -o rc.cir").code(2).says("overwrite");
    folder.wavelax("report rc.cir -o missing/page.html").code(2).says("folder does not exist");
    folder.wavelax("report rc.cir -o page.html --partition missing.json").code(2);
    assert_eq!(folder.list(""), ["rc.cir"]);
}
