//! The models that a deck's cards stand for, built in or compiled.

use super::{Kind, Lowering, Wire, is_unknown};
use rustc_hash::FxHashMap;
use wavelax_devices::osdi::{self, Timing};
use wavelax_devices::{Conditions, Core, Expansion, Model, ModelError, Nature};
use wavelax_netlist::{Description, Diagnostic, ModelCard, ModelId, ParameterSetId, Span};

/// A type of `.model` card that the caller defines.
pub trait ModelType: std::fmt::Debug + Send + Sync {
    /// The type as cards spell it, in lower case.
    fn name(&self) -> &str;

    /// The model for a card with these lower-case parameters.
    fn model(&self, parameters: &[(&str, f64)], conditions: &Conditions) -> Box<dyn Model>;
}

/// The models in use and the expansions of their instances so far.
pub(super) struct Library {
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

impl Lowering<'_> {
    pub(super) fn open_library(&mut self) -> Result<Library, Diagnostic> {
        let (description, conditions) = (self.description, self.conditions());
        let is_built_in = |card: &ModelCard| wavelax_devices::TYPES.contains(&&*card.kind);
        let types = self.settings.model_types.clone();
        let given = |card: &ModelCard| types.iter().rfind(|given| given.name() == card.kind);
        let is_compiled = |card: &&ModelCard| !is_built_in(card) && given(card).is_none();
        // Native code runs only if some device needs it.
        let needy: Vec<_> = description.models.iter().filter(is_compiled).collect();
        let compiled = self.open_compiled(&needy)?;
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
            if !model.unknown_parameters().is_empty() {
                let cause = format!(
                    "model {} has unknown parameters, which are not used: {}",
                    card.name,
                    model.unknown_parameters().join(", ")
                );
                let remedy = "check their spelling and the model's level";
                self.warnings.push(description.diagnostic(card.span, cause, remedy));
            }
            models.push(model);
        }
        Ok(Library { models, expansions: Default::default() })
    }

    /// Passes on what the models have to say about their instances.
    pub(super) fn close_library(&mut self, library: &Library) {
        for (card, model) in self.description.models.iter().zip(&library.models) {
            for note in model.notes() {
                let subject = format!("model {}", card.name);
                self.warnings.push(refusal(self.description, card.span, &subject, note.clone()));
            }
        }
    }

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

    fn conditions(&self) -> Conditions {
        let (options, defaults) = (&self.description.options, Conditions::default());
        let geometry = [options.defl, options.defw, options.defad, options.defas];
        let tolerances = [options.reltol, options.abstol, options.vntol, options.chgtol];
        Conditions {
            tolerances: std::array::from_fn(|k| tolerances[k].unwrap_or(defaults.tolerances[k])),
            is_transient: self.settings.transient().is_some(),
            temperature: self.description.temperature,
            nominal_temperature: self.description.nominal_temperature(),
            gmin: options.gmin.unwrap_or(defaults.gmin),
            scale: options.scale.unwrap_or(defaults.scale),
            default_geometry: std::array::from_fn(|k| {
                geometry[k].unwrap_or(defaults.default_geometry[k])
            }),
            biases_bodies: super::bodies::may_be_biased(self.description, self.settings),
            reduce: !self.settings.exact_models,
        }
    }

    /// Opens files in their order, until each of `cards` has its module.
    fn open_compiled(&self, cards: &[&ModelCard]) -> Result<Vec<osdi::Library>, Diagnostic> {
        let Some(needy) = cards.first() else { return Ok(Vec::new()) };
        let Some(given) = &self.settings.osdi_files else {
            let cause = format!(
                "model {} has the type `{}`, which is not built in, and compiled models are off",
                needy.name, needy.kind
            );
            let remedy = "they run native code; if you trust them, leave out `--no-osdi`, \
                          or call `Options::osdi` in the library";
            return Err(self.description.diagnostic(needy.span, cause, remedy));
        };
        let mut libraries = Vec::new();
        for path in self.description.find_osdi_files(given)? {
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
