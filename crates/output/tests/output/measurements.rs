use crate::measure;
use wavelax_netlist::load_str;
use wavelax_output::Measurement;

/// `a` is two triangles of height 2 and period 4; `b` is t/4.
const ROWS: [f64; 15] = [0., 0., 0., 2., 2., 0.5, 4., 0., 1., 6., 2., 1.5, 8., 0., 2.];

fn results(cards: &str, rows: &[f64], complete: bool) -> Vec<Measurement> {
    let deck = load_str(&format!("t\n.param half=1\nv1 a 0 1\nr1 a b 1\n{cards}")).unwrap();
    let whole = measure(&deck, &["v(a)", "v(b)"], rows, rows.len(), complete);
    assert_eq!(
        whole,
        measure(&deck, &["v(a)", "v(b)"], rows, 1, complete),
        "blocks must not matter"
    );
    whole
}

fn value(form: &str, rows: &[f64]) -> Result<f64, String> {
    results(&format!(".measure tran m {form}"), rows, true).remove(0).value
}

#[test]
fn every_form_matches_its_closed_form() {
    for (form, expected) in [
        ("trig v(a) val=1 rise=1 targ v(a) val={half} fall=2", 6.0),
        ("trig at=0.5 targ v(b) val = 1.25", 4.5),
        ("when v(a)=0.5 cross=3", 4.5),
        ("when v(a)=1 rise=last", 5.0),
        ("when v(a)=1 cross=last to=6", 5.0),
        ("when v(a)=1 td=1.5", 3.0),
        ("when v(a)=2", 2.0),
        ("when v(a)=v(b) fall=1", 3.2),
        ("find v(b) when v(a)=1 fall=1", 0.75),
        ("find v(a) at=0", 0.0),
        ("find v(b) at=8", 2.0),
        ("deriv v(a) at=0", 1.0),
        ("deriv v(a) when v(b)=0.75", -1.0),
        ("avg v(a) from=1 to=3", 1.5),
        ("rms v(a)", (4.0f64 / 3.0).sqrt()),
        ("integ v(b) from=2", 7.5),
        ("min v(a) from=0.5 to=3", 0.5),
        ("max v(b) to=5", 1.25),
        ("max_at v(a) from=3", 6.0),
        ("min_at v(a) from=1 to=5", 4.0),
        ("pp v(b) from=1 to=7", 1.5),
        ("param='2 * half'", 2.0),
    ] {
        let actual = value(form, &ROWS);
        assert!(actual.as_ref().is_ok_and(|x| (x - expected).abs() < 1e-12), "{form}: {actual:?}");
    }
}

#[test]
fn a_jump_is_a_crossing_and_has_no_area() {
    let rows = [0., 0., 0., 1., 0., 0., 1., 4., 0., 2., 4., 0.];
    assert_eq!([value("when v(a)=1", &rows), value("integ v(a)", &rows)], [Ok(1.0), Ok(4.0)]);
}

#[test]
fn a_falling_sweep_is_measured() {
    let rows = [2., 4., 0., 1., 2., 0., 0., 0., 0.];
    let cards = ".dc v1 2 0 -1\n.meas dc at when v(a)=1\n.meas dc mean avg v(a) from=0.5 to=2";
    let values: Vec<_> = results(cards, &rows, true).into_iter().map(|x| x.value).collect();
    assert_eq!(values, [Ok(0.5), Ok(2.5)]);
}

#[test]
fn a_failure_stops_nothing_else() {
    let cards = ".meas tran twice param='2*top'\n.meas tran top max v(a)\n.meas tran never when v(a)=9
        .meas tran after param='never+1'\n.meas tran typo max v(c)\n.meas tran late find v(a) at=9
        .meas tran circle param='circle'\n.meas tran huge param='top/0*1e300'\n.meas dc other max v(a)";
    let results = results(cards, &ROWS, true);
    assert_eq!(results[0].value, Ok(4.0));
    assert_eq!(results[1].to_string(), "top                 =  2.000000e+00 at=  2.000000e+00");
    assert_eq!(results.len(), 9);
    assert!(results[2..].iter().all(|x| x.to_string().contains("=  failed")), "{results:?}");
}

#[test]
fn a_partial_run_gives_only_what_is_settled() {
    let cards = ".meas tran a when v(a)=1\n.meas tran b max v(a) to=3
        .meas tran c when v(a)=1 cross=last\n.meas tran d max v(a)";
    let values: Vec<_> =
        results(cards, &ROWS[..9], false).into_iter().map(|x| x.value.ok()).collect();
    assert_eq!(values, [Some(1.0), Some(2.0), None, None]);
}
