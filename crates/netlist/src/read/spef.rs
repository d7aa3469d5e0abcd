//! Reads the Standard Parasitic Exchange Format, IEEE 1481.

use rustc_hash::FxHashMap;

/// A port, a pin `instance:pin` or an inner node `net:number`, each in its [`plain`] spelling.
pub(crate) type Place = (String, Option<String>);

/// A resistor, a capacitor or an inductor.
pub(crate) struct Branch {
    /// `r`, `c` or `l`.
    pub letter: u8,
    pub from: Place,
    /// None for ground.
    pub to: Option<Place>,
    /// In ohms, farads or henries.
    pub value: f64,
}

#[derive(Default)]
pub(crate) struct Net {
    pub name: String,
    pub farads: f64,
    /// Its ports and pins, each with whether it drives the net. A reduced net has none.
    pub connections: Vec<(Place, bool)>,
    pub branches: Vec<Branch>,
}

#[derive(Default)]
pub(crate) struct Spef {
    pub design: String,
    pub nets: Vec<Net>,
}

/// A name without the escapes and the bus brackets in which tools differ.
pub(crate) fn plain(name: &str) -> String {
    let usual = |c: char| match c {
        '\\' | '"' => None,
        '<' => Some('['),
        '>' => Some(']'),
        _ => Some(c.to_ascii_lowercase()),
    };
    name.chars().filter_map(usual).collect()
}

struct Reader<'a> {
    spef: Spef,
    section: &'a str,
    delimiter: char,
    names: FxHashMap<&'a str, &'a str>,
    units: FxHashMap<u8, f64>,
}

/// The nets of `text`, or the number of a faulty line and what is wrong there.
pub(crate) fn parse(text: &str) -> Result<Spef, (usize, String)> {
    let (names, units) = Default::default();
    let mut reader = Reader { spef: Spef::default(), section: "", delimiter: ':', names, units };
    let (mut in_comment, mut words, mut count) = (false, Vec::new(), 0);
    for line in text.lines() {
        count += 1;
        words.clear();
        for word in line.split_whitespace() {
            if !in_comment && word.starts_with("//") {
                break;
            }
            in_comment |= word.starts_with("/*");
            words.extend((!in_comment).then_some(word));
            in_comment &= !word.ends_with("*/");
        }
        reader.line(&words).map_err(|cause| (count, cause))?;
    }
    match reader.section {
        "*END" => Ok(reader.spef),
        _ => Err((count, "the file ends before a net's `*END`".into())),
    }
}

impl<'a> Reader<'a> {
    fn line(&mut self, words: &[&'a str]) -> Result<(), String> {
        match (self.section, words) {
            (_, []) => {}
            ("", ["*SPEF", ..]) => self.section = "*SPEF",
            ("", _) => return Err("it does not start with `*SPEF`".into()),
            (_, ["*DESIGN", name]) => self.spef.design = plain(name),
            (_, ["*DELIMITER", mark]) => self.delimiter = mark.chars().next().unwrap_or(':'),
            (_, [key @ ("*R_UNIT" | "*C_UNIT" | "*L_UNIT"), count, name]) => {
                let unit = match name.to_ascii_uppercase().as_str() {
                    "KOHM" => 1e3,
                    "OHM" | "HENRY" => 1.0,
                    "MH" => 1e-3,
                    "UH" => 1e-6,
                    "PF" => 1e-12,
                    "FF" => 1e-15,
                    _ => return Err(format!("`{name}` is no unit")),
                };
                self.units.insert(key.as_bytes()[1].to_ascii_lowercase(), unit * typical(count)?);
            }
            (_, [key @ ("*D_NET" | "*D_PNET" | "*R_NET" | "*R_PNET"), name, total, ..]) => {
                let (name, farads) = (self.name(name)?, self.value(b'c', total)?);
                self.spef.nets.push(Net { name, farads, ..Net::default() });
                self.section = key;
            }
            (
                _,
                [key @ ("*NAME_MAP" | "*PORTS" | "*CONN" | "*CAP" | "*RES" | "*INDUC" | "*END")],
            ) => {
                self.section = key;
            }
            ("*NAME_MAP", [index, name]) => _ = self.names.insert(index, name),
            ("*CONN", [kind @ ("*P" | "*I"), name, direction, ..]) => {
                let place =
                    if *kind == "*P" { (self.name(name)?, None) } else { self.place(name)? };
                self.net()?.connections.push((place, *direction == "O"));
            }
            ("*CAP" | "*RES" | "*INDUC", [_, rest @ ..]) => {
                let letter = if self.section == "*INDUC" {
                    b'l'
                } else {
                    self.section.as_bytes()[1].to_ascii_lowercase()
                };
                // Sensitivities may follow the value.
                let (from, to, value) = match rest.split(|word| *word == "*SC").next() {
                    Some([from, to, value]) => (from, Some(self.place(to)?), value),
                    Some([from, value]) if letter == b'c' => (from, None, value),
                    _ => return Err("expected a number, the nodes and a value".into()),
                };
                let branch = Branch {
                    letter,
                    from: self.place(from)?,
                    to,
                    value: self.value(letter, value)?,
                };
                self.net()?.branches.push(branch);
            }
            // The rest describes the tool, the ports' loads and the nodes' positions.
            _ => {}
        }
        Ok(())
    }

    fn net(&mut self) -> Result<&mut Net, String> {
        self.spef.nets.last_mut().ok_or_else(|| "this is outside every net".into())
    }

    fn name(&self, word: &str) -> Result<String, String> {
        match self.names.get(word) {
            None if word.starts_with('*') => Err(format!("`{word}` is not in the name map")),
            mapped => Ok(plain(mapped.unwrap_or(&word))),
        }
    }

    fn place(&self, word: &str) -> Result<Place, String> {
        Ok(match word.rsplit_once(self.delimiter).filter(|parts| !parts.0.ends_with('\\')) {
            Some((owner, own)) => (self.name(owner)?, Some(self.name(own)?)),
            None => (self.name(word)?, None),
        })
    }

    fn value(&self, letter: u8, word: &str) -> Result<f64, String> {
        let missing = || format!("`*{}_UNIT` is missing", letter.to_ascii_uppercase() as char);
        Ok(self.units.get(&letter).ok_or_else(missing)? * typical(word)?)
    }
}

/// A number, or the middle one of `least:typical:most`.
fn typical(word: &str) -> Result<f64, String> {
    let value = word.split(':').nth(1).unwrap_or(word).parse().ok();
    value.filter(|x: &f64| x.is_finite()).ok_or_else(|| format!("`{word}` is no number"))
}
