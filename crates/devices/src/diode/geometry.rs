//! The area and perimeter of a diode, and the capacitance of the metal over it.

use crate::ModelError;
use crate::card::{Card, error, positive};
use crate::physics::OXIDE_PERMITTIVITY;
use crate::recipe::Given;

/// No junction on a chip has more, in farads. One that does has an area that `scale` has yet to
/// shrink, and the two readings lie a factor of `scale`² apart.
const GREATEST_CAPACITANCE: f64 = 1e-7;

/// A plate of metal or polysilicon: the names of its sides, and the card's values.
struct Plate {
    names: [&'static str; 2],
    sides: [f64; 2],
    growth: f64,
    oxide: f64,
}

pub(super) struct Geometry {
    /// Whether the card is of level 3, which describes a junction on a chip.
    pub is_drawn: bool,
    scale: f64,
    area: f64,
    perimeter: f64,
    growth: f64,
    plates: [Plate; 2],
}

impl Geometry {
    pub fn read(card: &Card, scale: f64) -> Result<Self, ModelError> {
        let plate = |names: [&'static str; 2], growth, oxide| {
            Ok::<_, ModelError>(Plate {
                names,
                sides: names.map(|name| card.or(name, 0.0)),
                growth: card.or(growth, 0.0),
                // Ångströms.
                oxide: 1e-10 * positive(oxide, card.or(oxide, 1e4))?,
            })
        };
        Ok(Self {
            is_drawn: card.mode("level", 1, &[1, 3])? == 3,
            scale,
            area: card.or("area", 1.0),
            perimeter: card.or("pj", 0.0),
            growth: card.or("xw", 0.0),
            plates: [plate(["lm", "wm"], "xm", "xom")?, plate(["lp", "wp"], "xp", "xoi")?],
        })
    }

    /// The area and perimeter of an instance whose card has `capacitance` for each unit of area.
    /// Each reading of `area` that is taken adds one note.
    pub fn extent(
        &self,
        given: &Given,
        capacitance: f64,
        notes: &mut Vec<ModelError>,
    ) -> Result<[f64; 2], ModelError> {
        if let (true, Some(length), Some(width)) = (self.is_drawn, given.get("l"), given.get("w")) {
            let [length, width] = [length, width].map(|side| (side + self.growth) * self.scale);
            positive("the length", length)?;
            return Ok([length * positive("the width", width)?, 2.0 * (length + width)]);
        }
        let area = positive("the area", given.or("area", self.area))?;
        let perimeter = given.or("pj", given.or("perim", self.perimeter));
        if !self.is_drawn || self.scale >= 1.0 {
            return Ok([area, perimeter]);
        }
        let shrinks = capacitance * area > GREATEST_CAPACITANCE;
        let (reading, release, factor) = if shrinks {
            ("is multiplied by `scale` squared and `pj` by `scale`", 39, self.scale)
        } else {
            ("and `pj` are taken as written", 46, 1.0)
        };
        let note = error(
            format!("`area` {reading}, as in ngspice {release}"),
            "netlists exist both ways, and this reading gives a junction of a physical size",
        );
        if !notes.contains(&note) {
            notes.push(note);
        }
        Ok([area * factor * factor, perimeter * factor])
    }

    /// The constant capacitance of the metal and the polysilicon.
    pub fn overlap(&self, given: &Given) -> f64 {
        let capacitance = |plate: &Plate| {
            let side =
                |k: usize| given.or(plate.names[k], plate.sides[k]) * self.scale + plate.growth;
            OXIDE_PERMITTIVITY / plate.oxide * side(0) * side(1)
        };
        if self.is_drawn { self.plates.iter().map(capacitance).sum() } else { 0.0 }
    }
}
