//! What a script reads with `@`: parameters, and quantities such as `gm`.

use super::bench::{Bench, Outcome};
use crate::Options;
use crate::simulate::isolate;
use std::fmt::Write;
use wavelax_netlist::{Description, ElementId, NodeId, Readout, Statement};
use wavelax_script::{Command, Fault, Plot, Shell, Sources, Vector, words};

/// The quantity at each point of `plot`, for the device alone at the voltages that it has there.
fn worked_out(
    description: &Description,
    device: ElementId,
    (name, quantity): (&str, Readout),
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
    let alone = isolate(description, device, options)
        .map_err(|error| Fault::new(error.to_string(), "check the device"))?;
    let values = biases.map(|bias| alone.read(name, quantity, &bias)).collect::<Option<Vec<_>>>();
    values
        .map(Vector::from)
        .ok_or_else(|| Fault::new("the device alone has no steady state", "check the device"))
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
            device.into_iter().flat_map(|device| description.quantities_of(device)).collect();
        if let Some((device, &recipe)) =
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
                        .flat_map(|x| description.quantities_of(x));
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
