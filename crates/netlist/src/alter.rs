//! Reading and changing the elements and models of an expanded circuit, by name.

use crate::{
    Description, Element, ElementId, ElementKind, ModelCard, Names, NodeId, ScopeId, Source,
    SourceFunction, Symbol,
};
use serde::{Deserialize, Serialize};

const FUNCTIONS: [&str; 9] =
    ["pulse", "pwl", "sin", "sine", "exp", "sffm", "am", "trnoise", "trrandom"];

/// A new value that needs no card to be read again.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Alteration {
    /// The element, or a model or one of its elements.
    pub target: String,
    /// The parameter of the model; none for the element's own value.
    pub parameter: Option<String>,
    /// The value.
    pub value: f64,
}

/// How a parameter of an element is changed.
#[derive(Clone, Debug, PartialEq)]
pub enum Altered {
    /// It is the element's own value, which an [`Alteration`] sets.
    InPlace,

    /// This text goes at the end of its card, or in place of all after its nodes.
    ByCard(String, bool),
}

impl ElementKind {
    /// The names of its own value.
    pub(crate) fn value_names(&self) -> &'static [&'static str] {
        use ElementKind::*;
        match self {
            Resistor(_) => &["resistance", "r"],
            Capacitor(_) => &["capacitance", "cap", "c"],
            Inductor(_) => &["inductance", "l"],
            Coupling { .. } => &["coefficient", "k"],
            VoltageSource(_) | CurrentSource(_) => &["dc", "c", "dcv0"],
            Vcvs(_) | Vccs(_) | Cccs { .. } | Ccvs { .. } => &["gain"],
            _ => &[],
        }
    }

    /// The value of an R, C or L, the DC value of a source, or a gain.
    fn value_mut(&mut self) -> Option<&mut f64> {
        use ElementKind::*;
        match self {
            Resistor(passive) | Capacitor(passive) | Inductor(passive) => Some(&mut passive.value),
            Vcvs(gain) | Vccs(gain) | Cccs { gain, .. } | Ccvs { gain, .. } => Some(gain),
            Coupling { coefficient, .. } => Some(coefficient),
            VoltageSource(source) | CurrentSource(source) => Some(source.dc.get_or_insert(0.0)),
            _ => None,
        }
    }

    /// The source, if it is a V or an I.
    pub fn source(&self) -> Option<&Source> {
        if let Self::VoltageSource(source) | Self::CurrentSource(source) = self {
            Some(source)
        } else {
            None
        }
    }
}

impl Description {
    /// The element called `r1`, `r.x1.r1` or `x1.r1`, in lower case.
    pub fn find_element(&self, name: &str) -> Option<ElementId> {
        let is_it = |element: &Element| {
            !element.is_implied && name.ends_with(&self.sources.word(element.span)) && {
                let full = self.element_name(element);
                full == name || (element.scope.0 > 0 && full.get(2..) == Some(name))
            }
        };
        self.elements.iter().position(is_it).map(|index| ElementId(index as u32))
    }

    /// The nodes that an element's card names, which ammeters may stand between.
    pub fn outer_nodes(&self, element: ElementId) -> Vec<NodeId> {
        let before = |&node: &NodeId| {
            let mut ammeters =
                self.elements.iter().rev().filter(|x| x.is_implied).map(|x| self.nodes(x));
            (!self.is_written(node))
                .then(|| ammeters.find(|nodes| nodes.last() == Some(&node)))?
                .map(|nodes| nodes[0])
        };
        let outermost =
            |&node: &NodeId| std::iter::successors(Some(node), before).last().unwrap_or(node);
        self.nodes(&self.elements[element.index()]).iter().map(outermost).collect()
    }

    /// The cards of the model `name` and of its bins, or else that of the element `name`.
    fn cards_of(&self, name: &str) -> Vec<usize> {
        let bare = name.rsplit(':').next().unwrap_or(name);
        let is_it = |card: &ModelCard| {
            let bin = card.name.strip_prefix(bare).and_then(|rest| rest.strip_prefix('.'));
            card.name == bare || bin.is_some_and(|bin| bin.parse::<u32>().is_ok())
        };
        let mut cards: Vec<_> =
            (0..self.models.len()).filter(|&x| is_it(&self.models[x])).collect();
        if cards.is_empty()
            && let Some(element) = self.find_element(name)
            && let ElementKind::Device { model, .. } = self.elements[element.index()].kind
        {
            cards.push(model.index());
        }
        cards
    }

    /// How `parameter` of `element`, or else its own value, is given `values`.
    pub fn way_to_alter(
        &self,
        element: ElementId,
        parameter: Option<&str>,
        values: &[f64],
    ) -> Result<Altered, String> {
        let element = &self.elements[element.index()];
        let (kind, names) = (&element.kind, element.kind.value_names());
        let list = values.iter().map(|value| format!("{value:e}")).collect::<Vec<_>>().join(" ");
        let is_varying = matches!(kind, ElementKind::Inductor(x) if x.value == 0.0);
        Ok(match (parameter, kind.source(), values) {
            (Some(function), Some(source), _) if FUNCTIONS.contains(&function) => {
                let dc = source.dc.map_or(String::new(), |dc| format!("dc {dc:e} "));
                let [magnitude, phase] = source.ac;
                Altered::ByCard(format!("{dc}ac {magnitude:e} {phase:e} {function}({list})"), true)
            }
            (name, _, [_])
                if !is_varying && name.map_or(!names.is_empty(), |x| names.contains(&x)) =>
            {
                Altered::InPlace
            }
            (Some(name), ..) => Altered::ByCard(format!("{name}={list}"), false),
            (None, ..) => {
                return Err(format!("`{}` has no single value", self.element_name(element)));
            }
        })
    }

    /// Makes an alteration, or says why it cannot be made.
    pub fn alter(&mut self, alteration: &Alteration) -> Result<(), String> {
        self.change(alteration)?;
        let Alteration { target, parameter, .. } = alteration;
        self.alterations.retain(|old| (&old.target, &old.parameter) != (target, parameter));
        self.alterations.push(alteration.clone());
        Ok(())
    }

    fn change(
        &mut self,
        Alteration { target, parameter, value }: &Alteration,
    ) -> Result<(), String> {
        let Some(parameter) = parameter else {
            let element =
                self.find_element(target).ok_or(format!("there is no element `{target}`"))?;
            let own = self.elements[element.index()].kind.value_mut();
            *own.ok_or(format!("`{target}` has no single value"))? = *value;
            return Ok(());
        };
        let (cards, symbol) =
            (self.cards_of(target), Symbol(self.parameter_names.intern(parameter)));
        for &card in &cards {
            let parameters = &mut self.models[card].parameters;
            parameters.retain(|entry| entry.0 != symbol);
            parameters.push((symbol, *value));
        }
        let cause = format!("no diode or transistor has the model `{target}`");
        if cards.is_empty() { Err(cause) } else { Ok(()) }
    }

    /// The parameters that the deck gives the element `name`.
    pub fn element_parameters(&self, name: &str) -> Vec<(&str, Vec<f64>)> {
        self.find_element(name).map_or(Vec::new(), |id| self.parameters_of(id))
    }

    pub(crate) fn parameters_of(&self, id: ElementId) -> Vec<(&str, Vec<f64>)> {
        let element = &self.elements[id.index()];
        let own = element.kind.clone().value_mut().copied();
        let names = element.kind.value_names().iter().copied();
        let mut found: Vec<_> = names.filter_map(|name| Some((name, vec![own?]))).collect();
        found.push(("m", vec![element.multiplier]));
        if let ElementKind::Resistor(passive)
        | ElementKind::Capacitor(passive)
        | ElementKind::Inductor(passive) = &element.kind
        {
            let details = passive.details.as_deref().copied().unwrap_or_default();
            let temperature = details.temp.unwrap_or(self.temperature + details.dtemp);
            found.extend(
                [("temp", temperature), ("tc1", details.tc1), ("tc2", details.tc2)]
                    .map(|x| (x.0, vec![x.1])),
            );
        }
        if let Some(&Source { ac: [magnitude, phase], .. }) = element.kind.source() {
            found.extend([("acmag", vec![magnitude]), ("acphase", vec![phase])]);
        }
        if let ElementKind::Device { parameters, .. } = element.kind {
            let given = self.named(&self.parameter_sets[parameters.index()]);
            found.extend(given.into_iter().map(|(name, value)| (name, vec![value])));
        }
        let function = element.kind.source().and_then(|source| source.function.as_ref());
        found.extend(function.map(|function| match function {
            SourceFunction::Pulse(values) => ("pulse", values.clone()),
            SourceFunction::Pwl { points, .. } => {
                ("pwl", points.iter().flat_map(|x| [x.0, x.1]).collect())
            }
            SourceFunction::Sin(values) => ("sin", values.clone()),
            SourceFunction::Exp(values) => ("exp", values.clone()),
            SourceFunction::Sffm(values) => ("sffm", values.clone()),
            SourceFunction::Am(values) => ("am", values.clone()),
            SourceFunction::Noise(values, _) => ("trnoise", values.into()),
            SourceFunction::Random(values, _) => ("trrandom", values.into()),
        }));
        found
    }

    /// The parameters on the card of the model `name`, or on that of the element's model.
    pub fn model_parameters(&self, name: &str) -> Vec<(&str, f64)> {
        self.cards_of(name)
            .first()
            .map_or(Vec::new(), |&card| self.named(&self.models[card].parameters))
    }

    /// A circuit of one device, whose pin `k` is held by the source that is element `k`.
    pub fn isolated(&self, device: ElementId) -> Self {
        let element = &self.elements[device.index()];
        let ElementKind::Device { model, parameters } = element.kind else {
            unreachable!("only a device has quantities")
        };
        let (count, scope) = (element.pin_count, ScopeId(0));
        let mut node_names = Names::default();
        (0..=count).for_each(|node| _ = node_names.intern(&node.to_string()));
        let source = |pin| {
            let kind = ElementKind::VoltageSource(Box::default());
            Element {
                scope,
                first_pin: 2 * pin,
                pin_count: 2,
                multiplier: 1.0,
                kind,
                ..element.clone()
            }
        };
        let kind =
            ElementKind::Device { model: Default::default(), parameters: Default::default() };
        let alone = Element { scope, first_pin: 2 * count, kind, ..element.clone() };
        Self {
            node_scopes: vec![scope; node_names.len()],
            node_names,
            scopes: self.scopes[..1].into(),
            elements: (0..count).map(source).chain([alone]).collect(),
            pins: (1..=count).flat_map(|node| [node, 0]).chain(1..=count).map(NodeId).collect(),
            models: vec![self.models[model.index()].clone()],
            parameter_sets: vec![self.parameter_sets[parameters.index()].clone()],
            parameter_names: self.parameter_names.clone(),
            temperature: self.temperature,
            options: self.options,
            save_all: true,
            osdi_files: self.osdi_files.clone(),
            spare_osdi_files: self.spare_osdi_files.clone(),
            search_path: self.search_path.clone(),
            sources: self.sources.clone(),
            ..Self::default()
        }
    }
}
