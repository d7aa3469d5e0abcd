//! The dot cards, under all their spellings.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Keyword {
    Include,
    Lib,
    EndLib,
    End,
    Subckt,
    Ends,
    Param,
    Func,
    Model,
    Global,
    If,
    ElseIf,
    Else,
    EndIf,
    Control,
    EndControl,
    Title,
    Options,
    Temp,
    Op,
    Tran,
    Dc,
    Ac,
    Noise,
    Tf,
    Four,
    Ic,
    Nodeset,
    Save,
    Print,
    Plot,
    Measure,
    Step,
    Osdi,
    Preprocess,
    Data,
    Connect,
    /// `.csparam`.
    ScriptParam,
    /// An analysis that we lack and that leaves the others' results alone.
    OtherAnalysis,
    /// Layout of listings and the like.
    Harmless,
    Unknown,
}

/// The cards that may be cut short, each with its shortest form.
const ABBREVIABLE: [(&str, &str, Keyword); 12] = [
    (".include", ".inc", Keyword::Include),
    (".library", ".lib", Keyword::Lib),
    (".subckt", ".sub", Keyword::Subckt),
    (".parameters", ".par", Keyword::Param),
    (".function", ".func", Keyword::Func),
    (".model", ".mod", Keyword::Model),
    (".options", ".opt", Keyword::Options),
    (".temperature", ".temp", Keyword::Temp),
    (".transient", ".tr", Keyword::Tran),
    (".nodeset", ".node", Keyword::Nodeset),
    (".print", ".pri", Keyword::Print),
    (".measure", ".meas", Keyword::Measure),
];

impl Keyword {
    pub fn of(word: &str) -> Self {
        match word {
            ".endl" | ".endlib" => Self::EndLib,
            ".end" => Self::End,
            ".macro" => Self::Subckt,
            ".ends" | ".eom" => Self::Ends,
            ".params" | ".global_param" => Self::Param,
            ".csparam" => Self::ScriptParam,
            ".data" => Self::Data,
            ".connect" => Self::Connect,
            ".global" => Self::Global,
            ".if" => Self::If,
            ".elseif" | ".elif" => Self::ElseIf,
            ".else" => Self::Else,
            ".endif" => Self::EndIf,
            ".control" => Self::Control,
            ".endc" => Self::EndControl,
            ".title" => Self::Title,
            ".op" => Self::Op,
            ".dc" => Self::Dc,
            ".ic" | ".dcvolt" => Self::Ic,
            ".save" | ".probe" => Self::Save,
            ".plot" | ".graph" => Self::Plot,
            ".preprocess" => Self::Preprocess,
            ".step" => Self::Step,
            ".osdi" | ".pre_osdi" => Self::Osdi,
            ".ac" => Self::Ac,
            ".noise" => Self::Noise,
            ".tf" => Self::Tf,
            ".four" | ".fourier" => Self::Four,
            ".pz" | ".sens" | ".disto" | ".result" | ".fft" | ".sp" | ".pss" | ".hb" => {
                Self::OtherAnalysis
            }
            ".width" | ".file" | ".file:" | ".protect" | ".prot" | ".unprotect" | ".unprot"
            | ".backanno" => Self::Harmless,
            _ => ABBREVIABLE
                .iter()
                .find(|(full, shortest, _)| word.starts_with(shortest) && full.starts_with(word))
                .map_or(Self::Unknown, |entry| entry.2),
        }
    }
}
