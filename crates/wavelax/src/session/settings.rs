//! Start-up files, and the variables and options that decide how a deck is read.

use super::bench::Bench;
use crate::Netlist;
use std::path::PathBuf;
use wavelax_netlist::{Statement, is_option, locate};
use wavelax_script::{Command, Fault, Program, Shell, words};

/// Variables that change results in ngspice, and that we lack.
const LACKING: [&str; 7] =
    ["no_auto_gnd", "rsdiode", "xtrtol", "notrnoise", "sqrnoise", "addcontrol", "interp"];

/// The name in a command `option name=value`.
fn option_name(option: &Statement) -> &str {
    option.text.split([' ', '=']).nth(1).unwrap_or_default()
}

impl Bench<'_> {
    /// Runs each command or block by itself, so that a fault costs no other.
    pub fn start_up(&mut self, shell: &mut Shell, mut lines: &[Statement]) {
        self.is_starting = true;
        while !lines.is_empty() {
            let end = (1..lines.len()).find(|&end| !Program::is_unfinished(&lines[..end]));
            let block;
            (block, lines) = lines.split_at(end.unwrap_or(lines.len()));
            let program = Program::new::<Self>(block, false).map_err(crate::Error::input);
            if let Err(error) = program.and_then(|program| shell.run(&program, self)) {
                self.voice.warn(error);
            }
        }
        self.is_starting = false;
    }

    pub fn search_path(&self, shell: &Shell) -> Vec<PathBuf> {
        let named = shell.variables.get("sourcepath").into_iter().flatten().map(PathBuf::from);
        named.chain(std::env::var_os("NGSPICE_INPUT_DIR").map(PathBuf::from)).collect()
    }

    pub fn configure(&self, shell: &Shell, netlist: Netlist) -> Netlist {
        netlist.set_up(|setup| {
            setup.search_path = self.search_path(shell);
            setup.defaults.clone_from(&self.setup.defaults);
            setup.osdi_files.clone_from(&self.setup.osdi_files);
        })
    }

    pub fn follow_variable(&mut self, shell: &mut Shell, name: &str, statement: &Statement) {
        let value = shell.variables.get(name).map(|words| words.join(" ").to_lowercase());
        let lacking = match (name, &value) {
            ("ngbehavior", _) => {
                let is_read =
                    |modes: &&String| ["hs", "spe", "ps", "lt"].iter().any(|x| modes.contains(x));
                let option =
                    value.as_ref().filter(is_read).map(|modes| format!("option {name}={modes}"));
                self.setup.defaults.retain(|option| option_name(option) != name);
                self.setup.defaults.extend(option.map(|option| statement.with_text(option)));
                None
            }
            _ if is_option(name) => {
                return self.set_option(shell, name, value.as_deref(), statement);
            }
            _ => value.filter(|_| LACKING.contains(&name)).map(|_| name),
        };
        if let Some(setting) = lacking {
            let cause =
                format!("`{setting}` is not supported, so results may differ from ngspice's");
            self.voice.warn(statement.diagnostic(cause, "remove it if the deck does not need it"));
        }
    }

    /// Gives an option a value, which may be empty, or with none takes it back.
    fn set_option(
        &mut self,
        shell: &mut Shell,
        name: &str,
        value: Option<&str>,
        statement: &Statement,
    ) {
        let seed = value
            .and_then(wavelax_netlist::parse_number)
            .filter(|_| matches!(name, "seed" | "rndseed"));
        seed.inspect(|&seed| shell.seed(seed as u64));
        let options = match (&mut self.circuit, seed) {
            (Some(loaded), Some(seed)) if !self.is_starting => return loaded.set_seed(seed as u64),
            (Some(loaded), _) if !self.is_starting => &mut loaded.edit().changes.options,
            _ => &mut self.setup.defaults,
        };
        options.retain(|option| option_name(option) != name);
        let text = |value: &str| {
            format!("option {name}{}{value}", if value.is_empty() { "" } else { "=" })
        };
        options.extend(value.map(|value| statement.with_text(text(value))));
    }

    pub fn option(&mut self, shell: &mut Shell, command: Command<'_>) {
        let text = command
            .arguments
            .to_lowercase()
            .split('=')
            .map(str::trim)
            .collect::<Vec<_>>()
            .join("=");
        for setting in words::split(&text) {
            let (name, value) = setting.split_once('=').unwrap_or((setting, ""));
            if matches!(name, "filetype" | "numdgt") {
                shell.variables.put(name, Some(vec![value.into()]));
            }
            self.set_option(shell, name, Some(value), command.statement);
        }
    }

    pub fn set_seed(&mut self, shell: &mut Shell, command: Command<'_>) -> Result<(), Fault> {
        let seed = match command.arguments {
            "" => shell.variables.number("rndseed").unwrap_or(1.0),
            text => shell.number(text, self)?,
        };
        self.set_option(shell, "seed", Some(&seed.to_string()), command.statement);
        Ok(())
    }

    /// A deck's own `osdi` commands are read along with its cards.
    pub fn offer_compiled_models(&mut self, command: Command<'_>) -> Result<(), Fault> {
        let folders = [self.folder.clone(), command.statement.file.with_file_name("")];
        for name in words::split(command.arguments)
            .into_iter()
            .map(words::unquoted)
            .filter(|_| self.depth == 0)
        {
            let missing =
                || Fault::new(format!("cannot find `{name}`"), "compile it, or remove the line");
            let path = locate(&name, &folders).ok_or_else(missing)?;
            self.setup.osdi_files.retain(|known| *known != path);
            self.setup.osdi_files.push(path);
        }
        Ok(())
    }
}
