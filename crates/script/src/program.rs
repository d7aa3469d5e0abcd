//! A script, checked and with the ends of its blocks found.

use crate::{Host, Role, commands, words};
use std::collections::HashMap;
use wavelax_netlist::{Diagnostic, Statement};

const BLOCKS: [&str; 5] = ["if", "while", "dowhile", "repeat", "foreach"];
const JUMPS: [&str; 6] = ["else", "end", "break", "continue", "label", "goto"];

/// The commands that keep their capitals in a deck.
#[rustfmt::skip]
const CASED: &[&str] = &[
    "echo", "shell", "source", "cd", "load", "setcs", "write", "wrdata", "hardcopy", "gnuplot",
    "osdi", "strcmp", "circbyline",
];

/// One line.
#[derive(Clone, Debug)]
pub(crate) struct Step {
    pub statement: Statement,
    pub name: String,
    pub arguments: String,
    /// For `if` its `else` or `end`; for `else` and a loop their `end`; for `end` what it closes.
    pub partner: usize,
}

/// The lines of a `.control` block, a start-up file, or a prompt.
#[derive(Clone, Debug, Default)]
pub struct Program {
    pub(crate) steps: Vec<Step>,
    pub(crate) labels: HashMap<String, usize>,
    reads_vectors: bool,
}

/// The name of a command, and its arguments.
fn parts(line: &str) -> (String, &str) {
    let line = line.trim();
    let end = line.find(|c: char| c.is_whitespace() || c == '(').unwrap_or(line.len());
    let name = line[..end].to_lowercase();
    (name.strip_prefix("pre_").map_or(name.clone(), Into::into), line[end..].trim_start())
}

impl Program {
    /// Checks every command of `statements`. As in ngspice, those of a deck lose their capitals,
    /// except where a file is named or text is printed.
    pub fn new<H: Host>(statements: &[Statement], is_of_deck: bool) -> Result<Self, Diagnostic> {
        let (mut program, mut open) = (Self::default(), Vec::<usize>::new());
        for statement in statements.iter().filter(|statement| !statement.text.trim().is_empty()) {
            let (name, arguments) = parts(&statement.text);
            let mut arguments = arguments.to_owned();
            if is_of_deck && !CASED.contains(&name.as_str()) && !arguments.contains("sourcepath") {
                let end = words::redirection_mark(&arguments).unwrap_or(arguments.len());
                arguments[..end].make_ascii_lowercase();
            }
            let (here, steps) = (program.steps.len(), &mut program.steps);
            let refusal = |cause: &str, remedy| Err(statement.diagnostic(cause, remedy));
            let mut partner = here;
            match name.as_str() {
                name if BLOCKS.contains(&name) => open.push(here),
                "else" => match open.last_mut().filter(|block| steps[**block].name == "if") {
                    Some(block) => steps[std::mem::replace(block, here)].partner = here,
                    None => return refusal("`else` has no `if`", "remove it"),
                },
                "end" => match open.pop() {
                    Some(block) => (steps[block].partner, partner) = (here, block),
                    None => return refusal("`end` closes nothing", "remove it"),
                },
                "label" => drop(program.labels.insert(arguments.to_lowercase(), here)),
                name if JUMPS.contains(&name) || name.starts_with('$') => {}
                name => match commands::role(name).or(H::role(name)) {
                    Some(role) => program.reads_vectors |= role == Role::Reading,
                    None => {
                        let cause = format!("the command `{name}` is not supported");
                        return refusal(&cause, "correct its name, or remove it");
                    }
                },
            }
            let reads = ["if", "while", "dowhile", "alter", "altermod", "alterparam", "source"];
            program.reads_vectors |=
                arguments.contains("$&") || reads.contains(&name.as_str()) || name.starts_with('$');
            steps.push(Step { statement: statement.clone(), name, arguments, partner });
        }
        if let Some(Step { statement, name, .. }) = open.last().map(|&block| &program.steps[block])
        {
            return Err(statement.diagnostic(format!("`{name}` is never closed"), "add `end`"));
        }
        Ok(program)
    }

    /// Whether `statements` leave a block open, so that more must follow before they can run.
    pub fn is_unfinished(statements: &[Statement]) -> bool {
        let count = |names: &[&str]| {
            statements.iter().filter(|x| names.contains(&parts(&x.text).0.as_str())).count()
        };
        count(&BLOCKS) > count(&["end"])
    }

    /// Whether some command may read the result of an analysis.
    pub fn reads_vectors(&self) -> bool {
        self.reads_vectors
    }

    /// Each command's name, its arguments as written, and its line.
    pub fn commands(&self) -> impl Iterator<Item = crate::Command<'_>> {
        self.steps.iter().map(|Step { statement, name, arguments, .. }| crate::Command {
            name,
            arguments,
            statement,
        })
    }
}
