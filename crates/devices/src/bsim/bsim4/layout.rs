//! What a transistor's layout decides: its diffusions, mechanical stress and well proximity.

use crate::bsim::sizing::Size;
use crate::bsim::table::{Table, Values};

/// The outermost diffusion of a drain or source.
#[derive(Clone, Copy, PartialEq)]
enum End {
    Isolated,
    Shared,
    Merged,
}

/// The strips of diffusion that make up the drain (side 0) or the source (side 1).
pub(super) struct Strips {
    side: usize,
    geomod: usize,
    end: End,
    ends: f64,
    /// Counted once for each finger that they touch.
    inner: f64,
    width: f64,
    /// From the gate to the contact, from there to the isolation, and across a merged strip.
    distances: [f64; 3],
}

impl Strips {
    /// `geomod` is at most 10.
    pub fn new(
        table: &Table,
        size: &Size,
        side: usize,
        geomod: usize,
        fewest_sources: bool,
    ) -> Self {
        use End::{Isolated, Merged, Shared};
        const DRAINS: [End; 11] = [
            Isolated, Shared, Isolated, Shared, Merged, Merged, Isolated, Shared, Merged, Isolated,
            Isolated,
        ];
        const SOURCES: [End; 11] = [
            Isolated, Isolated, Shared, Shared, Isolated, Shared, Merged, Merged, Merged, Isolated,
            Isolated,
        ];
        let ends = match geomod {
            9 | 10 => f64::from(side == 10 - geomod),
            _ if size.fingers.floor() % 2.0 == 1.0 => 1.0,
            _ => 2.0 * f64::from(fewest_sources == (side == 0)),
        };
        let test = table.base("dmcgt");
        Self {
            side,
            geomod,
            end: [DRAINS, SOURCES][side][geomod],
            ends,
            inner: (size.fingers - ends).max(0.0),
            width: size.junction_width,
            distances: [table.base("dmcg") - test, table.base("dmci"), table.base("dmdg") - test],
        }
    }

    /// The area, and the perimeter away from the gate.
    pub fn extent(&self) -> [f64; 2] {
        let [contact, isolation, merged] = self.distances;
        let (end_length, end_edge) = match self.end {
            End::Isolated => (contact + isolation, self.width),
            End::Shared => (contact, 0.0),
            End::Merged => (merged, 0.0),
        };
        let length = self.ends * end_length + self.inner * contact;
        [length * self.width, 2.0 * length + self.ends * end_edge]
    }

    /// The resistance in squares. `rgeomod` says which ends have wide contacts and which a point.
    pub fn squares(&self, rgeomod: usize) -> f64 {
        let [contact, isolation, merged] = self.distances;
        if self.geomod >= 9 {
            return contact / (self.width * (self.ends + self.inner));
        }
        let wide = [[1, 3, 7], [1, 2, 5]][self.side].contains(&rgeomod);
        let point = [[2, 4, 8], [3, 4, 6]][self.side].contains(&rgeomod);
        let end = match self.end {
            End::Merged if matches!(self.geomod, 5 | 7) => merged / (self.width * self.ends),
            End::Merged => merged / self.width,
            _ if wide => contact / (self.width * self.ends),
            End::Isolated if point => self.width / (3.0 * self.ends * (contact + isolation)),
            End::Shared if point => self.width / (6.0 * self.ends * contact),
            _ => 0.0,
        };
        let paths = [end, contact / (self.width * self.inner)];
        let conductance: f64 =
            paths.iter().filter(|squares| **squares > 0.0).map(|squares| squares.recip()).sum();
        if conductance > 0.0 { conductance.recip() } else { 0.0 }
    }
}

/// Applies the stress from isolation at distances `sa` and `sb`, with `sd` between fingers.
pub(super) fn stress(
    v: &mut Values,
    table: &Table,
    size: &Size,
    drawn_length: f64,
    [sa, sb, sd]: [f64; 3],
    warming: f64,
) {
    if sa <= 0.0 || sb <= 0.0 || (size.fingers > 1.0 && sd <= 0.0) {
        return;
    }
    let base = |name| table.base(name);
    let nearness =
        |a: f64, b: f64| (a + 0.5 * drawn_length).recip() + (b + 0.5 * drawn_length).recip();
    let offsets = (0..size.fingers.ceil() as usize).map(|k| k as f64 * (sd + drawn_length));
    let actual =
        offsets.map(|offset| nearness(sa + offset, sb + offset)).sum::<f64>() / size.fingers;
    let reference = nearness(base("saref"), base("sbref"));
    let by_size = |[l_power, w_power, by_l, by_w, by_both]: [&'static str; 5]| {
        let l = size.patterned[0].powf(base(l_power));
        let w = (size.patterned[1] + base("wlod").max(0.0)).powf(base(w_power));
        1.0 + base(by_l) / l + base(by_w) / w + base(by_both) / (l * w)
    };
    let mobility = by_size(["llodku0", "wlodku0", "lku0", "wku0", "pku0"])
        * (1.0 + base("tku0") * warming)
        + 1e-9;
    let gain = |share: f64| {
        let strength = share * base("ku0") / mobility;
        (1.0 + strength * actual) / (1.0 + strength * reference)
    };
    v.u0 *= gain(1.0);
    v.vsat *= gain(base("kvsat").clamp(-1.0, 1.0));
    let threshold = by_size(["llodvth", "wlodvth", "lkvth0", "wkvth0", "pkvth0"]);
    v.vth0 += base("kvth0") / threshold * (actual - reference);
    v.k2 += base("stk2") / threshold.powf(base("lodk2")) * (actual - reference);
    v.eta0 += base("steta0") / threshold.powf(base("lodeta0")) * (actual - reference);
}

/// SCA, SCB and SCC for a finger of this width at `distance` from one edge of the well.
pub(super) fn scattering(table: &Table, distance: f64, width: f64) -> [f64; 3] {
    let reference = table.base("scref");
    let integral = |rate: f64| {
        let at = |x: f64| (x / rate + reference / (rate * rate)) * (-rate * x / reference).exp();
        (at(distance) - at(distance + width)) / width
    };
    [reference * reference / (distance * (distance + width)), integral(10.0), integral(20.0)]
}
