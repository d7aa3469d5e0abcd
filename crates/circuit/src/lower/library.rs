//! The models that a deck's cards stand for, built in or compiled.

use super::{Kind, Lowering, Wire, is_unknown};
use crate::circuit::Settings;
use rustc_hash::FxHashMap;
use wavelax_devices::osdi::{self, Timing};
use wavelax_devices::{Conditions, Core, Expansion, Model, ModelError, Nature, Noise, Purpose};
use wavelax_netlist::{
    AnalysisKind, Description, Diagnostic, Element, ElementKind, ModelCard, ModelId,
    ParameterSetId, Span,
};

/// A type of `.model` card that the caller defines.
pub trait ModelType: std::fmt::Debug + Send + Sync {
    /// The type as cards spell it, in lower case.
    fn name(&self) -> &str;

    /// The model for a card with these lower-case parameters.
    fn model(&self, parameters: &[(&str, f64)], conditions: &Conditions) -> Box<dyn Model>;
}

/// The models in use and the expansions of their instances so far.
pub(crate) struct Library {
    pub models: Vec<Box<dyn Model>>,
    pub expansions: FxHashMap<(ModelId, ParameterSetId, u64, usize), (Expansion, Timing)>,
}

pub(super) fn refusal(
    description: &Description,
    span: Span,
    subject: &str,
    error: ModelError,
) -> Diagnostic {
    description.diagnostic(span, format!("{subject}: {}", error.cause), error.remedy)
}

/// The name of the unknown for a node within a device.
pub(crate) fn inner_name(device: &str, node: &str) -> String {
    format!("v({device}#{node})")
}

impl Lowering<'_> {
    /// Tells the unknowns at a core's terminals what they stand for.
    pub(super) fn take_natures(&mut self, core: &dyn Core, terminals: &[Wire]) {
        for (terminal, &wire) in terminals.iter().enumerate().filter(|&(_, &wire)| is_unknown(wire))
        {
            let unknown = &mut self.unknowns[wire as usize];
            unknown.is_nonlinear = true;
            match core.nature(terminal) {
                Nature::Voltage => unknown.is_steep = true,
                Nature::StoredFlow => unknown.kind = Kind::InductorCurrent,
                Nature::Flow => unknown.kind = Kind::SourceCurrent,
                Nature::State => {}
            }
        }
    }
}

impl Library {
    pub fn open(description: &Description, settings: &Settings) -> Result<Self, Diagnostic> {
        let conditions = Self::conditions(description, settings);
        let is_built_in = |card: &ModelCard| wavelax_devices::TYPES.contains(&&*card.kind);
        let types = settings.model_types.clone();
        let given = |card: &ModelCard| types.iter().rfind(|given| given.name() == card.kind);
        let is_compiled = |card: &&ModelCard| !is_built_in(card) && given(card).is_none();
        // Native code runs only if some device needs it.
        let needy: Vec<_> = description.models.iter().filter(is_compiled).collect();
        let compiled = Self::open_compiled(description, settings, &needy)?;
        let mut models = Vec::new();
        for card in &description.models {
            let parameters = description.named(&card.parameters);
            let model = if let Some(given) = given(card) {
                Ok(given.model(&parameters, &conditions))
            } else if is_built_in(card) {
                wavelax_devices::model(&card.kind, &parameters, &conditions)
            } else {
                holder(&compiled, &card.kind)
                    .and_then(|library| library.model(&card.kind, &parameters, &conditions))
            };
            let model = model.map_err(|error| {
                refusal(description, card.span, &format!("model {}", card.name), error)
            })?;
            models.push(model);
        }
        Ok(Self { models, expansions: Default::default() })
    }

    /// What the models have to say about their cards, and about their instances so far.
    pub(super) fn warnings(&self, description: &Description) -> Vec<Diagnostic> {
        let mut warnings = Vec::new();
        for (card, model) in description.models.iter().zip(&self.models) {
            if !model.unknown_parameters().is_empty() {
                let cause = format!(
                    "model {} has unknown parameters, which are not used: {}",
                    card.name,
                    model.unknown_parameters().join(", ")
                );
                let remedy = "check their spelling and the model's level";
                warnings.push(description.diagnostic(card.span, cause, remedy));
            }
            let subject = format!("model {}", card.name);
            warnings.extend(
                model
                    .notes()
                    .iter()
                    .map(|note| refusal(description, card.span, &subject, note.clone())),
            );
        }
        warnings
    }

    /// The parts of a device; none for any other element.
    pub fn expansion(
        &mut self,
        description: &Description,
        element: &Element,
    ) -> Result<Expansion, Diagnostic> {
        let ElementKind::Device { model, parameters } = element.kind else {
            return Ok(Expansion::default());
        };
        let mut parameters = description.named(&description.parameter_sets[parameters.index()]);
        parameters.push(("m", element.multiplier));
        let expansion =
            self.models[model.index()].expand(description.nodes(element).len(), &parameters);
        expansion.map_err(|error| {
            refusal(description, element.span, &description.element_name(element), error)
        })
    }

    /// The noise of a device, whose nodes have the `voltages` that follow from its inner ones' names.
    pub fn noise(
        &mut self,
        description: &Description,
        element: &Element,
        voltages: impl FnOnce(&[String]) -> Vec<f64>,
    ) -> Result<Vec<Noise>, Diagnostic> {
        let ElementKind::Device { model, parameters } = element.kind else { return Ok(Vec::new()) };
        let mut parameters = description.named(&description.parameter_sets[parameters.index()]);
        parameters.push(("m", element.multiplier));
        let (model, pins) = (&mut self.models[model.index()], description.nodes(element).len());
        let expansion = model.expand(pins, &parameters);
        expansion
            .and_then(|expansion| {
                model.noise(pins, &parameters, &voltages(&expansion.internal_nodes))
            })
            .map_err(|error| {
                refusal(description, element.span, &description.element_name(element), error)
            })
    }

    fn conditions(description: &Description, settings: &Settings) -> Conditions {
        let (options, defaults) = (&description.options, Conditions::default());
        let geometry = [options.defl, options.defw, options.defad, options.defas];
        let tolerances = [options.reltol, options.abstol, options.vntol, options.chgtol];
        Conditions {
            tolerances: std::array::from_fn(|k| tolerances[k].unwrap_or(defaults.tolerances[k])),
            purpose: match settings.analysis.kind() {
                AnalysisKind::Transient => Purpose::Transient,
                AnalysisKind::Ac => Purpose::Ac,
                AnalysisKind::Noise => Purpose::Noise,
                _ => Purpose::Steady,
            },
            starts_as_given: settings.transient().is_some_and(|run| run.uic),
            temperature: description.temperature,
            nominal_temperature: description.nominal_temperature(),
            gmin: options.gmin.unwrap_or(defaults.gmin),
            scale: options.scale.unwrap_or(defaults.scale),
            default_geometry: std::array::from_fn(|k| {
                geometry[k].unwrap_or(defaults.default_geometry[k])
            }),
            biases_bodies: super::bodies::may_be_biased(description, settings),
            longest_bypass: super::bodies::longest_bypass(description, settings),
            reduce: !settings.exact_models,
        }
    }

    /// Opens files in their order, until each of `cards` has its module.
    fn open_compiled(
        description: &Description,
        settings: &Settings,
        cards: &[&ModelCard],
    ) -> Result<Vec<osdi::Library>, Diagnostic> {
        let Some(needy) = cards.first() else { return Ok(Vec::new()) };
        let Some(given) = &settings.osdi_files else {
            let cause = format!(
                "model {} has the type `{}`, which is not built in, and compiled models are off",
                needy.name, needy.kind
            );
            let remedy = "they run native code; if you trust them, leave out `--no-osdi`, \
                          or call `Options::osdi` in the library";
            return Err(description.diagnostic(needy.span, cause, remedy));
        };
        let mut libraries = Vec::new();
        for path in description.find_osdi_files(given)? {
            let library = osdi::Library::open(&path)
                .map_err(|error| Diagnostic::about_file(&path, error.cause, error.remedy))?;
            libraries.push(library);
            if cards.iter().all(|card| holder(&libraries, &card.kind).is_ok()) {
                break;
            }
        }
        Ok(libraries)
    }
}

/// The first library that has the module.
fn holder<'a>(
    libraries: &'a [osdi::Library],
    module: &str,
) -> Result<&'a osdi::Library, ModelError> {
    let found = libraries.iter().find(|library| library.modules().any(|name| name == module));
    found.ok_or_else(|| {
        let loaded: Vec<_> = libraries.iter().flat_map(osdi::Library::modules).collect();
        let mut remedy =
            String::from("load its compiled model with `pre_osdi FILE` or `--osdi FILE`");
        if !loaded.is_empty() {
            remedy += &format!("; the modules loaded are {}", loaded.join(", "));
        }
        ModelError { cause: format!("the type `{module}` is neither built in nor loaded"), remedy }
    })
}
