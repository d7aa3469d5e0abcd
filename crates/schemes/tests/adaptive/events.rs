use crate::{assert_fails, error, seeded};
use proptest::prelude::*;
use std::f64::consts::PI;
use wavelax_schemes::{Error, Event, Ivp, Solution, Tolerance};

fn tight() -> Tolerance {
    Tolerance::new(1e-9, 1e-9)
}

fn assert_roots(solution: &Solution, event: usize, wanted: impl IntoIterator<Item = f64>) {
    let own = solution.events().iter().filter(|root| root.event == event);
    let (found, wanted): (Vec<f64>, Vec<f64>) =
        (own.map(|x| x.time).collect(), Vec::from_iter(wanted));
    let are_near = found.iter().zip(&wanted).all(|(a, b)| (a - b).abs() < 1e-7);
    assert!(are_near && found.len() == wanted.len(), "{found:?} for {wanted:?}");
}

#[test]
fn roots_are_found_by_direction_and_stop_the_run() {
    let sine = || Event::new(|_, y| y[0]);
    let problem = Ivp::new(2, |_, y| [y[1], -y[0]])
        .event(sine())
        .event(sine().rising())
        .event(sine().falling().stop_after(3));
    let solution = problem.solve(&[0.0, 1.0], [0.0, 100.0], &tight()).unwrap();
    assert_roots(&solution, 0, [1.0, 2.0, 3.0, 4.0, 5.0].map(|k| k * PI));
    assert_roots(&solution, 1, [2.0 * PI, 4.0 * PI]);
    assert_roots(&solution, 2, [PI, 3.0 * PI, 5.0 * PI]);
    let last = solution.events().last().unwrap();
    assert_eq!(
        (solution.span()[1], solution.values(last.time).unwrap()),
        (last.time, last.values.clone())
    );
    assert!(error(&solution, 0, f64::sin) < 1e-8);
}

/// From a height of 1 above `floor`, with a gravity of 2. It keeps `bounce` of its speed.
fn ball(floor: f64, bounce: f64, is_directed: bool) -> Ivp {
    let contact = Event::new(move |_, y| y[0] - floor).reset(move |_, y| y[1] *= -bounce);
    Ivp::new(2, |_, y| [y[1], -2.0]).event(if is_directed { contact.falling() } else { contact })
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn a_ball_bounces_and_never_falls_through(
        floor in prop_oneof![Just(0.0), -3.0..3.0], bounce in 0.2..0.95f64, is_directed: bool,
    ) {
        let contact = |count: i32| 1.0 + 2.0 * bounce * (1.0 - bounce.powi(count)) / (1.0 - bounce);
        let solve = |end| ball(floor, bounce, is_directed).solve(&[floor + 1.0, 0.0], [0.0, end], &tight());
        assert_roots(&solve(0.5 * (contact(4) + contact(5))).unwrap(), 0, (0..5).map(contact));
        let rest = contact(i32::MAX);
        assert_fails!(solve(2.0 * rest), Error::Chatter { time, .. } if (time / rest - 1.0).abs() < 1e-3);
    }
}

/// A capacitor charges through `z = 2 − x` and is emptied at 1, so that z must jump with it.
#[test]
fn a_reset_makes_the_algebraic_unknowns_consistent() {
    let problem =
        Ivp::new(2, |_, y| [y[1], y[1] + y[1].powi(3) - (2.0 - y[0]) - (2.0 - y[0]).powi(3)])
            .mass([(0, 0, 1.0)])
            .event(Event::new(|_, y| y[0] - 1.0).reset(|_, y| y[0] = 0.0));
    let solution = problem.solve(&[0.0; 2], [0.0, 3.0], &tight()).unwrap();
    assert_roots(&solution, 0, (1..5).map(|k| f64::from(k) * 2f64.ln()));
    for root in solution.events() {
        let z = [0.0, 1e-12, 0.2].map(|later| solution.value(1, root.time + later).unwrap());
        let wanted = [1.0, 2.0, 2.0 * (-0.2f64).exp()];
        assert!(z.iter().zip(wanted).all(|(a, b)| (a - b).abs() < 1e-7), "{z:?}");
    }
}

/// The second unknown is the heater's state. After a reset the temperature goes on across the level.
#[test]
fn a_mode_is_switched_once_at_each_root() {
    let problem = Ivp::new(2, |_, y| [y[1], 0.0])
        .event(Event::new(|_, y| (PI * y[0]).cos()).reset(|_, y| y[1] *= 2.0));
    let solution = problem.solve(&[0.0, 1.0], [0.0, 1.4], &tight()).unwrap();
    assert_roots(&solution, 0, [0.5, 1.0, 1.25, 1.375]);
}

#[test]
fn roots_at_a_jump_and_at_the_end_count() {
    let problem = Ivp::new(1, |t, y| [y[0] - f64::from(t > 0.3)])
        .mass([])
        .jumps([0.3])
        .event(Event::new(|_, y| y[0] - 0.5))
        .event(Event::new(|t, _| t - 1.0));
    let solution = problem.solve(&[0.2], [0.0, 1.0], &tight()).unwrap();
    assert_roots(&solution, 0, [0.3]);
    assert_roots(&solution, 1, [1.0]);
}

#[test]
fn bad_events_are_errors() {
    let solve = |event| Ivp::new(1, |_, _| [1.0]).event(event).solve(&[0.0], [0.0, 1.0], &tight());
    let half = || Event::new(|t, _| t - 0.5);
    assert_fails!(solve(half().stop_after(0)), Error::Invalid(_));
    assert_fails!(solve(half().reset(|_, y| y[0] = f64::NAN)), Error::NotFinite { time: 0.5, .. });
    assert_fails!(solve(Event::new(|t, _| (0.5 - t).sqrt())), Error::NotFinite { .. });
}
