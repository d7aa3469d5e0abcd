//! Where Xyce reads a card otherwise than ngspice does.

use super::Elaborator;
use super::options::package_of;
use crate::diagnostic::Result;
use crate::read::cursor::Cursor;
use crate::read::keyword::Keyword;
use crate::{Analysis, Dialect, Span, Symbol};

/// The parameters that `minres` and `mincap` stand in for, each under all its spellings.
type Parasitics = [&'static [&'static [&'static str]]; 2];

const OF_DIODE: Parasitics = [&[&["rs"]], &[&["cjo", "cj0", "cj"]]];
const OF_BIPOLAR: Parasitics =
    [&[&["rb"], &["rc"], &["re"]], &[&["cjc"], &["cje"], &["cjs", "ccs"]]];

#[derive(Default)]
pub(super) struct Reading {
    dialect: Dialect,
    /// Whether the deck has a card that only Xyce knows.
    looks_like_xyce: bool,
    /// Whether `gnd` is ground in Xyce's reading too.
    replaces_ground: bool,
    /// Whether it has `&&` or `||`, which Xyce reads only along with HSPICE's natural `log`.
    pub has_hspice_logic: bool,
    /// `ngbehavior=hs`: in parameters too, a negative number keeps its sign under a whole power.
    pub is_hspice: bool,
    /// `ngbehavior=lt`: a value may have its suffix in place of the point, as in `4k7`.
    pub is_ltspice: bool,
    /// `ngbehavior=ps`: `vt` and `gmin` are known names.
    pub is_pspice: bool,
    /// `sqrnoise`.
    pub squares_noise: bool,
    /// Xyce's `minres` and `mincap`.
    pub least_parasitics: [f64; 2],
}

impl Reading {
    pub fn new(dialect: Dialect) -> Self {
        Self { dialect, ..Self::default() }
    }

    pub fn is_xyce(&self) -> bool {
        self.dialect == Dialect::Xyce
    }

    pub fn is_ground(&self, node: &str) -> bool {
        match node {
            "gnd" => self.replaces_ground || !self.is_xyce(),
            "gnd!" | "ground" => self.replaces_ground,
            _ => node == "0",
        }
    }
}

impl Elaborator<'_> {
    /// Xyce nests the sweeps of a deck's `.dc` cards, where ngspice runs one after the other.
    /// Its tables advance together.
    pub(super) fn nest_sweeps(&mut self) -> Result<()> {
        let [Analysis::Dc { .. }, .., Analysis::Dc { span, .. }] = self.out.analyses[..] else {
            return Ok(());
        };
        if self.reads_as_xyce(span, "a second `.dc` card is the outer loop of the first") {
            let cards = self.outline.definitions[0].directives.iter();
            let are_tables = cards
                .filter(|card| card.1 == Keyword::Dc)
                .all(|card| card.2.peek() == Some("data"));
            let is_sweep = |analysis: &mut Analysis| matches!(analysis, Analysis::Dc { .. });
            for outer in self.out.analyses.extract_if(1.., is_sweep).collect::<Vec<_>>() {
                if let (Analysis::Dc { sweeps, .. }, Analysis::Dc { sweeps: more, .. }) =
                    (&mut self.out.analyses[0], outer)
                {
                    match are_tables {
                        true => sweeps[0].join(&more[0])?,
                        false => sweeps.extend(more),
                    }
                }
            }
        }
        Ok(())
    }

    pub(super) fn read_dialect(&mut self) -> Result<()> {
        self.reading.looks_like_xyce = self.outline.has_global_parameters;
        self.reading.has_hspice_logic =
            self.reading.is_xyce() && ["&&", "||"].iter().any(|x| self.stream.code().contains(x));
        for &(_, keyword, mut cursor) in &self.outline.definitions[0].directives {
            self.reading.looks_like_xyce |= match keyword {
                Keyword::Options => package_of(cursor).is_some(),
                Keyword::Print => std::iter::from_fn(|| cursor.word()).any(|x| x.text == "format"),
                Keyword::Preprocess => self.preprocess(cursor).map(|()| true)?,
                _ => false,
            };
        }
        Ok(())
    }

    fn preprocess(&mut self, mut cursor: Cursor) -> Result<()> {
        let task = cursor.expect_word("what to do")?;
        match task.text {
            "replaceground" => self.reading.replaces_ground = cursor.take("true"),
            // Elements with all pins on one node do nothing here either.
            "removeunused" => {}
            _ => return task.unexpected("use `replaceground` or `removeunused`"),
        }
        Ok(())
    }

    /// Whether Xyce's reading of the text at `span`, in which `there` holds, is to be taken.
    pub(super) fn reads_as_xyce(&mut self, span: Span, there: &str) -> bool {
        if self.reading.looks_like_xyce && !self.reading.is_xyce() {
            let cause = format!("this is read as ngspice reads it, but in Xyce {there}");
            self.warn(
                span,
                cause,
                "the deck has cards of Xyce's; give `--dialect xyce` if it is one",
            );
        }
        self.reading.is_xyce()
    }

    /// Warns of a `gnd` that would be an ordinary node in Xyce.
    pub(super) fn note_ground(&mut self, name: &str, span: Span) {
        if name == "gnd" && !self.reading.replaces_ground {
            self.reads_as_xyce(span, "`gnd` is not ground");
        }
    }

    /// Gives junction devices the resistances and capacitances that their cards leave out.
    pub(super) fn add_least_parasitics(&mut self) {
        let (out, least) = (&mut self.out, self.reading.least_parasitics);
        for card in &mut out.models {
            let parasitics = match card.kind.as_str() {
                "d" => OF_DIODE,
                "npn" | "pnp" => OF_BIPOLAR,
                _ => continue,
            };
            for (group, value) in parasitics.into_iter().zip(least).filter(|x| x.1 > 0.0) {
                for spellings in group {
                    let is_it =
                        |x: &(Symbol, f64)| spellings.contains(&out.parameter_names.get(x.0.0));
                    if !card.parameters.iter().any(is_it) {
                        let name = Symbol(out.parameter_names.intern(spellings[0]));
                        card.parameters.push((name, value));
                    }
                }
            }
        }
    }
}
