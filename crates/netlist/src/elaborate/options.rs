//! `.options` and `.temp`, which are read before any element.

use super::Elaborator;
use super::parameters::Slot;
use crate::diagnostic::Result;
use crate::read::cursor::{Cursor, Token};
use crate::read::keyword::Keyword;
use crate::{IntegrationMethod, Overrides, Span};

const ABSOLUTE_ZERO: f64 = -273.15;

/// Choices of another simulator's solver or listing, which leave the circuit as it is.
#[rustfmt::skip]
const QUIET: &[&str] = &[
    "klu", "sparse", "klu_memgrow_factor", "pivtol", "pivrel", "bypass", "xmu", "minbreak",
    "gminsteps", "srcsteps", "gminfactor", "gmindc", "noopiter", "noopac", "keepopinfo",
    "trytocompact", "convstep", "convabsstep", "convlimit", "maxopalter", "maxevtiter",
    "noopalter", "nodedamping", "absdv", "reldv", "oldlimit", "copynodesets", "lvltim", "lvlcod",
    "dvdt", "cptime", "limpts", "limtim", "runlvl", "accurate", "fast", "converge", "num_threads",
    "acct", "noacct", "list", "node", "nomod", "nopage", "opts", "noinit", "norefvalue", "brief",
    "post", "post_version", "probe", "ingold", "numdgt", "measdgt", "measout", "measform",
    "captab", "dccap", "nowarn", "warn", "maxwarns", "width", "co", "lennam", "interp", "seedinfo",
    "plotwinsize", "noecho", "notop", "nomoremode", "ng_nomodcheck",
];

/// The packages of Xyce's `.options PACKAGE name=value …`.
#[rustfmt::skip]
const PACKAGES: &[&str] = &[
    "device", "parser", "timeint", "nonlin", "nonlin-tran", "nonlin-hb", "linsol", "linsol-ac",
    "linsol-hb", "loca", "output", "restart", "hbint", "sensitivity", "measure", "topology",
    "dist", "fft", "diagnostic",
];

/// The options that bear on results, or would if we had them.
#[rustfmt::skip]
const WEIGHTY: &[&str] = &[
    "temp", "tnom", "wnflag", "seed", "rndseed", "method", "maxord", "reltol", "abstol", "vntol",
    "chgtol", "trtol", "scale", "defl", "defw", "defad", "defas", "rshunt", "cshunt", "gmin",
    "rseries", "badmos3", "defm", "defnrd", "defnrs", "defpd", "defps", "scalm", "gshunt",
    "ramptime", "diode_cj0", "diode_rser", "parhier", "autostop", "sqrnoise",
];

/// The package that an `.options` card of Xyce's starts with.
pub(super) fn package_of<'a>(mut cursor: Cursor<'a>) -> Option<&'a str> {
    cursor.positional().map(|word| word.text).filter(|word| PACKAGES.contains(word))
}

/// Whether a variable of this name, given by `set`, is an option that bears on results.
pub fn is_option(name: &str) -> bool {
    WEIGHTY.contains(&name)
}

impl<'a> Elaborator<'a> {
    pub(super) fn read_settings(&mut self, overrides: &Overrides) -> Result<()> {
        let mut temperature = None;
        for (name, value) in &overrides.parameters {
            let name = name.to_ascii_lowercase();
            self.frames[0].set(&name, Slot::Known(*value));
            if !value.is_finite() || (name == "temp" && *value <= ABSOLUTE_ZERO) {
                let cause = format!("`{name}` cannot be set to {value}");
                return Span::default().error(cause, "give it a possible value");
            } else if name == "temp" {
                temperature = Some(*value);
            }
        }
        let given_seed = self.seed;
        for &card in &self.added.defaults {
            if let Err(fault) = self.options(self.command(card).1) {
                self.warn(fault.span, fault.cause + "; it is ignored", fault.remedy);
            }
        }
        let default_seed = std::mem::replace(&mut self.seed, given_seed);
        // `.temp` outranks `.options temp` wherever it stands.
        for wanted in [Keyword::Options, Keyword::Temp] {
            for &(guard, keyword, mut cursor) in &self.outline.definitions[0].directives {
                match keyword {
                    _ if keyword != wanted || !self.is_active(0, guard)? => {}
                    Keyword::Options => self.options(cursor)?,
                    _ => {
                        cursor.take_mark(b'=');
                        self.out.temperature =
                            self.celsius(cursor.expect_value("a temperature")?)?;
                        if let Some(extra) = cursor.word() {
                            return extra
                                .unexpected("give one temperature; `.step temp` runs several");
                        }
                    }
                }
            }
        }
        for &card in &self.added.options {
            self.options(self.command(card).1)?;
        }
        self.seed = self.seed.or(default_seed);
        self.out.seed = self.seed;
        self.out.temperature = temperature.unwrap_or(self.out.temperature);
        // Values found so far may have read the temperature or seed before they were set.
        self.frames[0].slots.fill(Slot::Declared);
        for (name, value) in &overrides.parameters {
            self.frames[0].set(&name.to_ascii_lowercase(), Slot::Known(*value));
        }
        Ok(())
    }

    pub(super) fn options(&mut self, mut cursor: Cursor<'a>) -> Result<()> {
        let package = package_of(cursor);
        if package.is_some() {
            cursor.word();
        }
        while let Some(name) = cursor.word() {
            let value =
                cursor.take_mark(b'=').then(|| cursor.expect_value("a value")).transpose()?;
            // Xyce's tolerances are those of its own solvers, whatever their names.
            let counts = match (package, name.text) {
                (Some("device"), "abstol" | "reltol" | "voltlim" | "debuglevel") => false,
                (None | Some("device" | "parser"), _) | (Some("timeint"), "method" | "maxord") => {
                    true
                }
                _ => false,
            };
            if counts && !self.option(name, value)? {
                let cause = format!("unknown option `{}` is ignored", name.text);
                self.warn(name.span, cause, "correct its name, or remove it");
            }
        }
        Ok(())
    }

    /// Applies one option, and says whether it is known.
    fn option(&mut self, name: Token, value: Option<Token<'a>>) -> Result<bool> {
        let remedy = || format!("write `{}=value`", name.text);
        let value = || value.ok_or_else(|| name.span.fault("this option needs a value", remedy()));
        match name.text {
            "temp" => self.out.temperature = self.celsius(value()?)?,
            "tnom" => self.out.options.tnom = Some(self.celsius(value()?)?),
            "wnflag" => self.bin_by_finger = value().map_or(Ok(1.0), |x| self.constant(x))? != 0.0,
            "autostop" => {
                self.out.options.autostop = value().map_or(Ok(1.0), |x| self.constant(x))? != 0.0;
            }
            "spef" => {
                let Some(file) = Cursor::new(value()?.text, value()?.span).path() else {
                    return name.span.error("`spef` names no file", remedy());
                };
                self.spef_files.push((name.span, file));
            }
            "sqrnoise" => {
                self.reading.squares_noise = value().map_or(Ok(1.0), |x| self.constant(x))? != 0.0
            }
            "filetype" => self.out.ascii_raw = value()?.text.contains("ascii"),
            "seed" | "rndseed" => match value()? {
                word if word.text == "random" => {
                    self.warn(word.span, "`seed=random` is ignored", "give a number");
                }
                seed => self.seed = self.seed.or(Some(self.constant(seed)? as u64)),
            },
            "method" => {
                self.out.options.method = Some(match value()?.text.trim_matches(['"', '\'']) {
                    "trap" | "trapezoid" | "trapezoidal" | "7" => IntegrationMethod::Trapezoidal,
                    "gear" | "bdf" | "6" | "8" => IntegrationMethod::Gear,
                    "radau" => IntegrationMethod::Radau,
                    _ => return value()?.unexpected("use `method=trap`, `gear` or `radau`"),
                });
            }
            "ngbehavior" => {
                let modes = value()?.text;
                self.reading.is_hspice = modes.contains("hs");
                self.reading.is_ltspice = modes.contains("lt");
                self.reading.is_pspice = modes.contains("ps");
                self.bin_by_finger |= self.reading.is_hspice || modes.contains("spe");
            }
            "minres" | "mincap" => {
                let least = self.constant(value()?)?;
                self.reading.least_parasitics[usize::from(name.text == "mincap")] = least;
            }
            "maxord" => {
                self.out.options.maxord = Some(self.constant(value()?)?.clamp(1.0, 6.0) as u32)
            }
            "rseries" | "badmos3" | "defm" | "defnrd" | "defnrs" | "defpd" | "defps" | "scalm"
            | "gshunt" | "ramptime" | "diode_cj0" | "diode_rser" | "parhier" => {
                let given = value().map_or("1", |value| value.text);
                let default = match name.text {
                    "defm" | "scalm" => "1",
                    "parhier" => "local",
                    _ => "0",
                };
                if given != default
                    && crate::parse_number(given).is_none_or(|x| x.to_string() != default)
                {
                    let cause = format!(
                        "option `{}` would change results, and is not supported",
                        name.text
                    );
                    return name.span.error(cause, "remove it, and write its effect on the cards");
                }
            }
            text if QUIET.contains(&text) || text.starts_with("itl") => {}
            _ => return self.numeric_option(name, value),
        }
        Ok(true)
    }

    fn numeric_option(
        &mut self,
        name: Token,
        value: impl Fn() -> Result<Token<'a>>,
    ) -> Result<bool> {
        let mut options = self.out.options;
        let (field, may_be_zero) = match name.text {
            "reltol" => (&mut options.reltol, false),
            "abstol" => (&mut options.abstol, false),
            "vntol" => (&mut options.vntol, false),
            "chgtol" => (&mut options.chgtol, false),
            "trtol" => (&mut options.trtol, false),
            "scale" => (&mut options.scale, false),
            "defl" => (&mut options.defl, false),
            "defw" => (&mut options.defw, false),
            "rshunt" => (&mut options.rshunt, false),
            "gmin" => (&mut options.gmin, true),
            "defad" => (&mut options.defad, true),
            "defas" => (&mut options.defas, true),
            "cshunt" => (&mut options.cshunt, true),
            _ => return Ok(false),
        };
        let number = self.constant(value()?)?;
        if number < 0.0 || (number == 0.0 && !may_be_zero) {
            let cause = format!("option `{}` cannot be {number}", name.text);
            return name.span.error(cause, "give it a positive value");
        }
        *field = Some(number);
        self.out.options = options;
        Ok(true)
    }

    fn celsius(&mut self, source: Token<'a>) -> Result<f64> {
        match self.constant(source)? {
            value if value > ABSOLUTE_ZERO => Ok(value),
            _ => source.span.error("the temperature is not above absolute zero", "give it in °C"),
        }
    }
}
