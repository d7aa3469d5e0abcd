//! What a script reads with `@`: parameters, and quantities such as `gm`.

use super::bench::{Bench, Outcome};
use crate::Options;
use crate::simulate::pin_currents;
use std::fmt::Write;
use wavelax_netlist::{Description, ElementId, ElementKind, NodeId, Statement};
use wavelax_script::{Command, Fault, Plot, Shell, Sources, Vector, words};

/// The change of a voltage over which a slope is taken, to either side.
const NUDGE: f64 = 1e-4;

/// How a quantity follows from a device's pins.
#[derive(Clone, Copy)]
enum Recipe {
    /// From one to the other.
    Voltage(usize, usize),
    Current(usize),
    /// Of the current into one, by the voltage of the other.
    Slope(usize, usize),
}

fn recipes(letter: Option<char>) -> &'static [(&'static str, Recipe)] {
    use Recipe::*;
    match letter {
        Some('m' | 'n' | 'j' | 'z') => &[
            ("id", Current(0)),
            ("vgs", Voltage(1, 2)),
            ("vds", Voltage(0, 2)),
            ("gm", Slope(0, 1)),
            ("gds", Slope(0, 0)),
            ("vbs", Voltage(3, 2)),
            ("gmbs", Slope(0, 3)),
            ("gmb", Slope(0, 3)),
            ("ids", Current(0)),
        ],
        Some('q') => &[
            ("ic", Current(0)),
            ("ib", Current(1)),
            ("vbe", Voltage(1, 2)),
            ("vbc", Voltage(1, 0)),
            ("gm", Slope(0, 1)),
            ("gpi", Slope(1, 1)),
            ("go", Slope(0, 0)),
        ],
        Some('d') => &[("id", Current(0)), ("vd", Voltage(0, 1)), ("gd", Slope(0, 0))],
        _ => &[],
    }
}

fn recipes_of(
    description: &Description,
    device: ElementId,
) -> impl Iterator<Item = (&'static str, Recipe)> + use<> {
    let element = &description.elements[device.index()];
    let is_device = matches!(element.kind, ElementKind::Device { .. });
    let (letter, pins) =
        (description.element_name(element).chars().next(), description.nodes(element).len());
    let fits = move |&(_, recipe): &(&str, Recipe)| match recipe {
        Recipe::Voltage(a, b) | Recipe::Slope(a, b) => a.max(b) < pins,
        Recipe::Current(pin) => pin < pins,
    };
    recipes(letter.filter(|_| is_device)).iter().copied().filter(fits)
}

/// The quantity at each point of `plot`, for the device alone at the voltages that it has there.
fn worked_out(
    description: &Description,
    device: ElementId,
    recipe: Recipe,
    plot: &Plot,
    options: &Options,
) -> Result<Vector, Fault> {
    let voltage = |node: NodeId| match description.node_name(node) {
        "0" => Ok(Vector::from(0.0)),
        name => plot.find(&format!("v({name})")).ok_or_else(|| {
            Fault::new(
                format!("it needs v({name}), which the plot lacks"),
                "run an analysis that saves the device's nodes",
            )
        }),
    };
    let pins =
        description.outer_nodes(device).into_iter().map(voltage).collect::<Result<Vec<_>, _>>()?;
    let biases = (0..pins.iter().map(Vector::len).max().unwrap_or(1))
        .map(|row| pins.iter().map(|pin| pin.at(row).re).collect::<Vec<_>>());
    let currents = |pin: usize, biases: Vec<Vec<f64>>| {
        let alone = description
            .isolated(device)
            .ok_or_else(|| Fault::new("it is no device", "name one"))?;
        pin_currents(&alone, pin, &biases, options)
            .map_err(|error| Fault::new(error.to_string(), "check the device"))
    };
    let polarity = description.polarity(device);
    Ok(match recipe {
        Recipe::Voltage(plus, minus) => {
            biases.map(|bias| polarity * (bias[plus] - bias[minus])).collect()
        }
        Recipe::Current(pin) => {
            currents(pin, biases.collect())?.iter().map(|current| polarity * current).collect()
        }
        Recipe::Slope(pin, by) => {
            let nudged = |bias: Vec<f64>| {
                [-NUDGE, NUDGE].map(|nudge| {
                    (0..bias.len()).map(|k| bias[k] + if k == by { nudge } else { 0.0 }).collect()
                })
            };
            let pairs = currents(pin, biases.flat_map(nudged).collect())?;
            pairs.chunks_exact(2).map(|pair| (pair[1] - pair[0]) / (2.0 * NUDGE)).collect()
        }
    })
}

impl Bench<'_> {
    /// The value of `@element[name]` or `@model[name]` over `plot`.
    pub fn quantity(&mut self, name: &str, plot: &Plot) -> Result<Vector, Fault> {
        let parts =
            name.strip_prefix('@').and_then(|name| name.strip_suffix(']')?.rsplit_once('['));
        let (target, wanted) = parts.ok_or_else(|| Fault::usage("@element[name]"))?;
        let description = self
            .loaded()?
            .description()
            .map_err(|x| Fault::fatal(x.to_string(), "correct the circuit"))?
            .clone();
        let device = description.find_element(target);
        let recipes: Vec<_> =
            device.into_iter().flat_map(|device| recipes_of(&description, device)).collect();
        if let Some((device, &(_, recipe))) =
            device.zip(recipes.iter().find(|recipe| recipe.0 == wanted))
        {
            return worked_out(&description, device, recipe, plot, &self.options);
        }
        let of_model = description
            .model_parameters(target)
            .into_iter()
            .map(|(name, value)| (name, vec![value]));
        let mut given =
            description.element_parameters(target).into_iter().chain(of_model).peekable();
        let remedy = match (given.peek(), &recipes[..]) {
            (None, _) => "check the name; an element within instances is `m.x1.m1`".into(),
            (_, []) => {
                "name a parameter that the deck gives it; `save` a current before the analysis"
                    .into()
            }
            _ => format!(
                "name a parameter that the deck gives it, or one of: {}",
                recipes.iter().map(|x| x.0).collect::<Vec<_>>().join(", ")
            ),
        };
        let found =
            given.find(|parameter| parameter.0 == wanted).map(|parameter| parameter.1.into());
        found
            .ok_or_else(|| Fault::new(format!("`{wanted}` of `{target}` is not available"), remedy))
    }

    /// `show elements [: names]`, and `showmod`.
    pub fn show(&mut self, shell: &mut Shell, command: Command<'_>) -> Outcome {
        let (description, text) =
            (self.loaded()?.description()?.clone(), command.arguments.to_lowercase());
        let (targets, wanted) = text.rsplit_once(':').unwrap_or((&text, ""));
        let (targets, wanted) = (words::split(targets), words::split(wanted));
        let is_meant = |name: &String| {
            let is_it = |target: &&str| {
                *target == "all" || *target == name || Some(*target) == name.get(..1)
            };
            targets.is_empty() || targets.iter().any(is_it)
        };
        let elements = description.elements.iter().filter(|element| !element.is_implied);
        let mut names: Vec<_> =
            elements.map(|element| description.element_name(element)).filter(is_meant).collect();
        if names.is_empty() {
            names.extend(targets.iter().map(|target| target.trim_start_matches('#').into()));
        }
        for name in names {
            let mut known: Vec<&str> = match command.name {
                "showmod" => description.model_parameters(&name).into_iter().map(|x| x.0).collect(),
                _ => {
                    let recipes = description
                        .find_element(&name)
                        .into_iter()
                        .flat_map(|x| recipes_of(&description, x));
                    description
                        .element_parameters(&name)
                        .into_iter()
                        .map(|x| x.0)
                        .chain(recipes.map(|x| x.0))
                        .collect()
                }
            };
            if !wanted.is_empty() && wanted != ["all"] {
                known.clone_from(&wanted);
            }
            let _ = writeln!(shell.printed, "{:>11} {name:>21}", "device");
            for quantity in known {
                let value = self.quantity(&format!("@{name}[{quantity}]"), shell.plots.current());
                let shown = value
                    .map_or("-".into(), |x| words::general(x.at(usize::MAX).re, 6).to_lowercase());
                let _ = writeln!(shell.printed, "{quantity:>11} {shown:>21}");
            }
        }
        Ok(())
    }
}

impl Sources for Bench<'_> {
    fn value(&mut self, name: &str, plot: &Plot) -> Option<Result<Vector, Fault>> {
        if name.starts_with('@') {
            return Some(self.quantity(name, plot));
        }
        let netlist = &self.circuit.as_ref()?.netlist;
        let expression = Statement { file: "command".into(), number: 1, text: name.into() };
        netlist
            .cards
            .evaluate(&expression, &netlist.edits.overrides, &netlist.includes)
            .ok()
            .map(|value| Ok(value.into()))
    }
}
