//! Start-up files: `.spiceinit` and `spice.rc`.

use std::path::{Path, PathBuf};
use wavelax_netlist::{Diagnostic, Setup, Statement, is_option, read_commands};
use wavelax_script::{Variables, words};

const NAMES: [&str; 2] = [".spiceinit", "spice.rc"];
const OF_OUTPUT: [&str; 4] = ["filetype", "numdgt", "wr_singlescale", "wr_vecnames"];
/// Variables that change results in ngspice, and that we lack.
const LACKING: [&str; 4] = ["no_auto_gnd", "rsdiode", "xtrtol", "appendwrite"];

/// What a deck's start-up file says.
#[derive(Default)]
pub struct Startup {
    /// The file, if there is one.
    pub file: Option<PathBuf>,
    /// How the deck is to be read.
    pub setup: Setup,
    /// `num_threads`.
    pub threads: Option<usize>,
    /// What was not obeyed.
    pub warnings: Vec<Diagnostic>,
}

impl Startup {
    /// Reads the first file that ngspice would find for the deck at `deck`.
    pub fn read(deck: &Path) -> Self {
        let named = |variable| std::env::var_os(variable).map(PathBuf::from);
        let beside = deck.parent().map(PathBuf::from);
        let folders =
            [beside, named("SPICE_USERINIT_DIR"), Some(PathBuf::new()), std::env::home_dir()];
        let mut paths = folders.iter().flatten().flat_map(|x| NAMES.map(|name| x.join(name)));
        let mut this = Self { file: paths.find(|path| path.is_file()), ..Self::default() };
        let mut variables = Variables::default();
        variables.set(&["sourcepath".into()]);
        match this.file.as_deref().map(read_commands).transpose() {
            Ok(lines) => lines.iter().flatten().for_each(|line| this.obey(line, &mut variables)),
            Err(warning) => this.warnings.push(warning),
        }
        let folders = variables.get("sourcepath").into_iter().flatten().map(PathBuf::from);
        this.setup.search_path = folders.chain(named("NGSPICE_INPUT_DIR")).collect();
        this
    }

    fn obey(&mut self, line: &Statement, variables: &mut Variables) {
        let words = match variables.substitute(words(&line.text)) {
            Ok(words) => words,
            Err(unset) => {
                let (cause, remedy) = unset.explained();
                return self
                    .warnings
                    .push(line.diagnostic(cause + "; the line is skipped", remedy));
            }
        };
        let Some((command, arguments)) = words.split_first() else { return };
        match command.to_lowercase().as_str() {
            "set" | "setcs" => {
                for name in variables.set(arguments) {
                    self.setting(line, &name, &variables.get(&name).unwrap_or_default().join(" "));
                }
            }
            "option" | "options" => self.setup.defaults.push(line.with_text(words.join(" "))),
            "osdi" | "pre_osdi" => {
                for path in arguments.iter().map(PathBuf::from) {
                    let beside = line.file.with_file_name(&path);
                    match [&path, &beside].into_iter().find(|path| path.is_file()) {
                        Some(found) => self.setup.osdi_files.push(found.clone()),
                        None => {
                            let cause = format!("cannot find `{}`", path.display());
                            self.warnings
                                .push(line.diagnostic(cause, "compile it, or remove the line"));
                        }
                    }
                }
            }
            "echo" | "alias" | "unset" | "codemodel" | ".control" | ".endc" => {}
            _ => self.lacks(line, command),
        }
    }

    fn setting(&mut self, line: &Statement, name: &str, value: &str) {
        let mut option = |text: String| self.setup.defaults.push(line.with_text(text));
        match name {
            "num_threads" => self.threads = value.parse().ok().filter(|&threads| threads > 0),
            "ngbehavior" => {
                if value.contains("hs") || value.contains("spe") {
                    option(format!("option ngbehavior={value}"));
                }
                if value.contains("ps") || value.contains("lt") {
                    self.lacks(line, &format!("ngbehavior={value}"));
                }
            }
            _ if is_option(name) || OF_OUTPUT.contains(&name) => {
                option(format!("option {name}{}{value}", if value.is_empty() { "" } else { "=" }));
            }
            _ if LACKING.contains(&name) => self.lacks(line, name),
            _ => {}
        }
    }

    fn lacks(&mut self, line: &Statement, what: &str) {
        let cause = format!("`{what}` is not supported, so results may differ from ngspice's");
        self.warnings.push(line.diagnostic(cause, "remove it, or skip the file with `-n`"));
    }
}
