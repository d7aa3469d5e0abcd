use crate::deck;
use wavelax_netlist::*;

const CIRCUIT: &str = "v1 a 0 1\n.subckt s p\nvs p n 0\nr1 n 0 2\n.ic v(n)=3\n.ends\nx1 a s\n";

fn with(cards: &str) -> Description {
    deck(&format!("{CIRCUIT}{cards}"))
}

fn names(deck: &Description, signals: &[SignalId]) -> Vec<String> {
    signals.iter().map(|signal| deck.signals[signal.index()].name.clone()).collect()
}

#[test]
fn analyses_come_in_order() {
    let deck = with(".op\n.tran 1n 1u 2n 3n UIC\n.dc v1 0 0.3 0.1 temp 100 0 -50\n.sens v(a)");
    let [Analysis::OperatingPoint(_), Analysis::Transient(run), Analysis::Dc { sweeps, .. }] =
        &deck.analyses[..]
    else {
        panic!("{:?}", deck.analyses)
    };
    assert_eq!(
        (run.step, run.stop, run.start, run.max_step, run.uic),
        (1e-9, 1e-6, 2e-9, Some(3e-9), true)
    );
    assert_eq!(
        (&sweeps[0].targets[..], sweeps[0].count()),
        (&[SweepTarget::Source(ElementId(0))][..], 4)
    );
    assert_eq!(*sweeps[1].values, [100.0, 50.0, 0.0]);
    assert!(deck.warnings[0].cause.contains("`.sens`"));
}

#[test]
fn only_the_options_that_are_spices_count() {
    let deck = with(
        ".opti reltol=1e-4 klu acct itl4=50 method=gear\n.options nonlin reltol=0.5 maxstep=3
        .options device temp=85 gmin=1n\n.width out=80\n.option frobnicate",
    );
    let method = Some(IntegrationMethod::Gear);
    assert_eq!(
        deck.options,
        Options { reltol: Some(1e-4), gmin: Some(1e-9), method, ..Default::default() }
    );
    assert_eq!((deck.temperature, deck.warnings.len()), (85.0, 1));
}

#[test]
fn signals_get_ngspices_names() {
    let deck = with(
        ".print tran PRECISION=9 V(A) v(a, x1.n) i(x1.vs) v1#branch x1.p {v(a) * 2} v(nowhere)
        .plot tran v (a) (0,5)\n.ic v(x1.n)=4 v(a)=1",
    );
    let expected = ["v(a)", "v(a,x1.n)", "i(v.x1.vs)", "i(v1)", "v(x1.p)", "{v(a)*2}"];
    assert_eq!(names(&deck, &deck.prints[0].signals), expected);
    assert_eq!((deck.signals.len(), deck.prints[0].precision, deck.save_all), (6, Some(9), false));
    assert_eq!(deck.signals[4].expression.as_probe(), deck.find_node("a").map(Probe::Voltage));
    assert!(deck.warnings.len() == 1 && deck.warnings[0].cause.contains("nowhere"));
    assert_eq!(deck.initial_conditions.iter().map(|x| x.value).collect::<Vec<_>>(), [1.0, 4.0]);
    assert!(with(".meas tran top max v(a)").save_all);
}

#[test]
fn a_script_is_handed_on_and_the_signals_that_it_names_are_kept() {
    let deck = with(
        ".save v(a)\n.control\npre_osdi Model.osdi\ntran 1n 1u ; a comment\nlet twice = 2*v(x1.n)
        meas tran top max i(v1)\nWrite Out.raw\n+ @r.x1.r1[i]\n.endc",
    );
    assert_eq!((deck.analyses.len(), deck.warnings.len(), deck.save_all), (0, 0, false));
    assert_eq!(deck.osdi_files[0].0.to_str(), Some("Model.osdi"));
    let lines: Vec<_> =
        deck.commands.iter().map(|line| (line.number, line.text.as_str())).collect();
    assert_eq!([lines[1], lines[4]], [(12, "tran 1n 1u"), (15, "Write Out.raw   @r.x1.r1[i]")]);
    let signals: Vec<_> = deck.signals.iter().map(|x| (x.name.as_str(), x.saved)).collect();
    assert_eq!(
        signals,
        [("v(a)", true), ("v(x1.n)", false), ("i(v1)", false), ("@r.x1.r1[i]", false)]
    );
    assert!(deck.measures[0].is_command);
}

#[test]
fn steps_list_their_values() {
    let deck =
        with(".param p=1 q=1\n.step param p list 1 5\n.step temp 0 100 50\n.step oct q 1 4 1");
    let values: Vec<_> = deck.steps.iter().map(|step| step.values.to_vec()).collect();
    assert_eq!(values, [vec![1.0, 5.0], vec![0.0, 50.0, 100.0], vec![1.0, 2.0, 4.0]]);
}
