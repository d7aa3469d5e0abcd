//! Compiled Verilog-A models, from the deck to the result.

use crate::*;
use wavelax_peers::{Peer, need};

const MODULES: &str = include_str!("modules.va");
const LOAD: &str = ".control\npre_osdi modules.osdi\n.endc\n";

/// With [`LOAD`], the response of [`RC`].
const COMPILED_RC: &str = "rc\nv1 in 0 1\nn1 in out 0 section\n.model section low_pass r=1k\n\
                           .ic v(out)=0\n.tran 1u 5u\n";

/// Makes `modules.osdi` in the folder `place`.
fn compile(folder: &Folder, place: &str, source: &str) {
    folder.write(&format!("{place}/modules.va"), source);
    Peer::OpenVaf.command().arg("modules.va").current_dir(folder.path(place)).assert().success();
}

#[test]
fn a_model_is_found_beside_the_deck_on_the_path_or_by_flag() {
    need!(OpenVaf);
    let folder = Folder::with("models/beside.cir", &format!("{COMPILED_RC}{LOAD}"));
    folder.write("away.cir", &format!("{COMPILED_RC}{LOAD}"));
    folder.write("bare.cir", COMPILED_RC);
    compile(&folder, "models", MODULES);
    folder.wavelax("run away.cir").code(2).says("away.cir:8").says("WAVELAX_OSDI_PATH");
    folder.wavelax("run bare.cir").code(2).says("bare.cir:4").says("--osdi");
    for (arguments, search_path) in [
        ("run models/beside.cir -o out.raw", ""),
        ("run away.cir -o out.raw", "nowhere:models"),
        ("run away.cir -o out.raw --osdi models/modules.osdi", ""),
        ("-b bare.cir -r out.raw --osdi modules.osdi", "models"),
    ] {
        let mut command = folder.command(WAVELAX);
        command.args(arguments.split(' ')).env("WAVELAX_OSDI_PATH", search_path).assert().success();
        assert_charges(&folder.raw("out.raw")[0]);
        std::fs::remove_file(folder.path("out.raw")).unwrap();
    }
}

#[test]
fn nothing_is_loaded_unless_it_is_allowed_and_needed() {
    let folder = Folder::with("needs.cir", &format!("{COMPILED_RC}{LOAD}"));
    folder.write("names.cir", &format!("{RC}{LOAD}"));
    folder.write("modules.osdi", "not a library");
    folder.wavelax("run needs.cir").code(2).says("cannot load");
    folder.wavelax("run needs.cir --no-osdi").code(2).says("needs.cir:4").says("--no-osdi");
    folder.wavelax("-b needs.cir --no-osdi").code(2).says("--no-osdi");
    folder.wavelax("run names.cir -o out.raw").success();
    folder.wavelax("run names.cir -o modules.osdi").code(2).says("overwrite");

    let deck = wavelax::Deck::load(folder.path("needs.cir")).unwrap();
    let refusal = |options| deck.run(&options).unwrap_err().to_string();
    assert!(refusal(wavelax::Options::new()).contains("compiled models are off"));
    assert!(refusal(wavelax::Options::new().osdi([])).contains("cannot load"));
}

#[test]
fn a_step_bound_is_honoured_whether_or_not_it_varies() {
    need!(OpenVaf);
    // 1 mA for 2 ns into 1 pF, long after everything has come to rest.
    let deck = "late\nn1 0 out it\nc1 out 0 1p\nr1 out 0 1g\n.tran 1u 2u\n\
                .measure tran level find v(out) at=1.5u\n";
    let folder = Folder::with("fixed.cir", &format!("{deck}.model it late_pulse\n{LOAD}"));
    folder.write("varying.cir", &format!("{deck}.model it restless\n{LOAD}"));
    compile(&folder, ".", MODULES);
    for run in ["run fixed.cir", "run varying.cir"] {
        assert_within_a_percent(printed(&folder.wavelax(run).success().out(), "level"), 2.0);
    }
}

#[test]
fn an_integral_starts_from_its_initial_value() {
    need!(OpenVaf);
    let deck = "idt\nv1 a 0 1\nn1 a 0 it\n.model it winding\n.op\n.tran 0.1u 3u\n\
                .measure tran drawn find i(v1) at=2u\n";
    let folder = Folder::with("idt.cir", &format!("{deck}{LOAD}"));
    compile(&folder, ".", MODULES);
    assert_within_a_percent(
        printed(&folder.wavelax("run idt.cir").success().out(), "drawn"),
        -4e-3,
    );
}

#[test]
fn a_fatal_error_of_a_module_ends_the_run_with_its_words() {
    need!(OpenVaf);
    let deck = "fuse\nv1 a 0 pwl(0 0 1u 2)\nr1 a b 0.1\nn1 b 0 it\n.model it fuse\n.tran 10n 1u\n";
    let folder = Folder::with("fuse.cir", &format!("{deck}{LOAD}"));
    compile(&folder, ".", MODULES);
    folder.wavelax("run fuse.cir -o out.raw").code(1).says("`fuse` called `$fatal`: blown");
}

#[test]
fn a_batch_redoes_a_job_whose_model_file_changed() {
    need!(OpenVaf);
    let folder = Folder::with("rc.cir", &format!("{COMPILED_RC}{HALF_TIME}{LOAD}"));
    for (farads, source) in [(1e-9, MODULES.into()), (2e-9, MODULES.replace("1e-9 *", "2e-9 *"))] {
        compile(&folder, ".", &source);
        folder.wavelax("batch rc.cir --out-dir out --resume").success();
        let half = &folder.json("out/summary.json")["jobs"][0]["measurements"][0]["value"];
        assert_within_a_percent(half.as_f64().unwrap(), 1e3 * farads * std::f64::consts::LN_2);
    }
}
