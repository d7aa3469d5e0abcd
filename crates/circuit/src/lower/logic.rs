//! Where errors in logic weigh less than a plain tolerance supposes.

use wavelax_dae::{CouplingGraph, Link, Rails, Variable};
use wavelax_partition::{channel_groups, joined_by};

/// A net with so many channels is a bit line or a bus, on which a small signal may matter.
const CHANNELS_OF_A_LINE: u32 = 16;
/// An inner net may be saved too, and with this its steps still aim at 0.1% of the swing.
const MOST_LEEWAY: f64 = 10.0;
/// A supply's current is the sum of many gates' shares, whose errors cancel, and the charge in each
/// follows from voltages that are under control.
pub(super) const LEEWAY_OF_PROBES: f64 = 20.0;

/// Gives rails to the nets that steer gates, and leeway to those inside gates.
///
/// An inner net acts on the others only by the charge that it takes, so it may err by as much more as
/// its capacitance is less than that of its gate's output.
pub(super) fn loosen(graph: &CouplingGraph, rails: [f64; 2], variables: &mut [Variable]) {
    let count = graph.masses.len();
    let nets = joined_by(graph, Link::Resistive).into_labeling();
    let groups = channel_groups(graph).into_labeling();
    let (mut masses, mut steers, mut channels) =
        (vec![0.0; count], vec![false; count], vec![0; count]);
    nets.iter().zip(&graph.masses).for_each(|(&net, mass)| masses[net as usize] += mass);
    for edge in &graph.couplings {
        let Some(&from) = nets.get(edge.from as usize) else { continue };
        steers[from as usize] |= edge.link == Link::Control;
        if edge.link == Link::Channel {
            [from, nets[edge.to as usize]].into_iter().for_each(|net| channels[net as usize] += 1);
        }
    }
    let mut heaviest = vec![0f64; count];
    for (&net, &group) in nets.iter().zip(&groups) {
        heaviest[group as usize] = heaviest[group as usize].max(masses[net as usize]);
    }
    for ((variable, &net), &group) in variables.iter_mut().zip(&nets).zip(&groups) {
        let net = net as usize;
        if variable.retained < 1.0 || channels[net] >= CHANNELS_OF_A_LINE {
            continue;
        }
        if steers[net] {
            variable.rails = Some(Rails::new(rails));
        } else if variable.largest_update.is_finite() && masses[net] > 0.0 {
            variable.leeway = (heaviest[group as usize] / masses[net]).min(MOST_LEEWAY);
        }
    }
}
