//! Runs a program: its flow, and each command's variables and redirection.

use crate::expression::Definition;
use crate::program::Step;
use crate::substitution::Substitution;
use crate::{Command, Fault, Host, Plots, Program, Role, Stop, Variables, commands, limits, words};
use std::collections::HashMap;
use wavelax_netlist::Draws;

/// In these a `>` compares, or belongs to another program.
const NEVER_REDIRECTED: [&str; 7] =
    ["let", "define", "stop", "shell", "set", "setcs", "circbyline"];

/// The state of the control language.
#[derive(Clone, Debug)]
pub struct Shell {
    /// What `set` has set.
    pub variables: Variables,
    /// The vectors.
    pub plots: Plots,
    /// What the command in hand has printed.
    pub printed: String,
    /// By name and number of arguments.
    pub(crate) definitions: HashMap<(String, usize), Definition>,
    pub(crate) draws: Draws,
    pub(crate) drawn: u64,
    pub(crate) fourier_calls: u64,
}

impl Default for Shell {
    fn default() -> Self {
        let mut variables = Variables::default();
        variables.put("sourcepath", Some(Vec::new()));
        let (plots, printed, definitions) = Default::default();
        Self {
            variables,
            plots,
            printed,
            definitions,
            draws: Draws::new(1),
            drawn: 0,
            fourier_calls: 0,
        }
    }
}

/// A loop that is running.
struct Loop {
    start: usize,
    passes: u64,
    /// For `repeat`.
    count: f64,
    /// For `foreach`: its variable, and then its words.
    words: Vec<String>,
}

/// Where a program is.
struct Position<'a> {
    program: &'a Program,
    next: usize,
    loops: Vec<Loop>,
    jumps: u64,
}

impl Shell {
    /// Starts the random functions again, from `seed`.
    pub fn seed(&mut self, seed: u64) {
        (self.draws, self.drawn) = (Draws::new(seed), 0);
    }

    /// Runs `program`, and returns the exit code of its `quit`, if it comes to one.
    pub fn run<H: Host>(
        &mut self,
        program: &Program,
        host: &mut H,
    ) -> Result<Option<u8>, H::Error> {
        let mut position = Position { program, next: 0, loops: Vec::new(), jumps: 0 };
        while let Some(step) = program.steps.get(position.next) {
            host.check()?;
            position.next += 1;
            match self.step(step, &mut position, host) {
                Ok(()) => {}
                Err(Stop::Quit(code)) => return Ok(Some(code)),
                Err(Stop::Failed(error)) => return Err(error),
                Err(Stop::Fault(Fault { cause, remedy, is_fatal })) => {
                    if is_fatal || H::role(&step.name) == Some(Role::Weighty) {
                        return Err(H::error(step.statement.diagnostic(cause, remedy)));
                    }
                    host.warn(
                        step.statement.diagnostic(cause + "; the command is skipped", remedy),
                    );
                }
            }
        }
        Ok(None)
    }

    fn step<H: Host>(
        &mut self,
        step: &Step,
        position: &mut Position<'_>,
        host: &mut H,
    ) -> Result<(), Stop<H::Error>> {
        let (here, steps) = (position.next - 1, &position.program.steps);
        match step.name.as_str() {
            "label" => {}
            "if" if self.holds(step, host)? => {}
            "if" | "else" => position.next = step.partner + 1,
            "while" | "dowhile" | "repeat" | "foreach" => {
                let mut started =
                    Loop { start: here, passes: 0, count: f64::INFINITY, words: Vec::new() };
                // A loop whose line cannot be read is skipped whole.
                position.next = step.partner + 1;
                if step.name == "foreach" {
                    let line = self.substituted(step, host, false)?;
                    started.words = words::split(&line).into_iter().map(words::unquoted).collect();
                } else if step.name == "repeat" && !step.arguments.is_empty() {
                    let line = self.substituted(step, host, true)?;
                    started.count = self.number(&line, host)?;
                }
                position.loops.push(started);
                self.next_pass(position, host)?;
            }
            "end" if position.loops.last().is_some_and(|inner| inner.start == step.partner) => {
                self.next_pass(position, host)?;
            }
            "end" => {}
            "break" | "continue" => {
                let levels = step.arguments.parse::<usize>().unwrap_or(1).max(1);
                let outside =
                    || Fault::fatal(format!("`{}` is in no loop", step.name), "remove it");
                let index = position.loops.len().checked_sub(levels).ok_or_else(outside)?;
                let (end, leaves) =
                    (steps[position.loops[index].start].partner, step.name == "break");
                position.loops.truncate(if leaves { index } else { index + 1 });
                position.next = if leaves { end + 1 } else { end };
            }
            "goto" => {
                let label = self.substituted(step, host, false)?.to_lowercase();
                let missing = || Fault::fatal(format!("there is no label `{label}`"), "add it");
                let target = *position.program.labels.get(&label).ok_or_else(missing)?;
                position.loops.retain(|x| (x.start..steps[x.start].partner).contains(&target));
                (position.next, position.jumps) = (target, position.jumps + 1);
                if position.jumps > limits::PASSES {
                    return Err(Fault::past_limit(limits::PASSES, "jumps").into());
                }
            }
            _ => self.command(step, host)?,
        }
        Ok(())
    }

    /// Goes into the innermost loop once more, or past its end.
    fn next_pass<H: Host>(
        &mut self,
        position: &mut Position<'_>,
        host: &mut H,
    ) -> Result<(), Fault> {
        let Some(inner) = position.loops.last_mut() else { return Ok(()) };
        let step = &position.program.steps[inner.start];
        let goes_on = match step.name.as_str() {
            "repeat" => inner.passes as f64 + 0.5 < inner.count,
            "foreach" => inner.words.get(1 + inner.passes as usize).is_some_and(|word| {
                self.variables.put(&inner.words[0], Some(vec![word.clone()]));
                host.variable_changed(self, &inner.words[0].to_lowercase(), &step.statement);
                true
            }),
            "dowhile" if inner.passes == 0 => true,
            _ => self.holds(step, host)?,
        };
        inner.passes += 1;
        if goes_on && inner.passes > limits::PASSES {
            return Err(Fault::past_limit(limits::PASSES, "passes of a loop"));
        }
        position.next = 1 + if goes_on { inner.start } else { step.partner };
        position.loops.pop_if(|_| !goes_on);
        Ok(())
    }

    /// Whether any element of a condition is not zero. As in ngspice, one that has no value is false.
    fn holds<H: Host>(&mut self, step: &Step, host: &mut H) -> Result<bool, Fault> {
        match self.substituted(step, host, false).and_then(|line| self.evaluate(&line, host)) {
            Ok(vector) => Ok(vector.elements().any(|value| value.norm() > 0.0)),
            Err(fault) if fault.is_fatal => Err(fault),
            Err(Fault { cause, remedy, .. }) => {
                host.warn(step.statement.diagnostic(cause + "; the condition is false", remedy));
                Ok(false)
            }
        }
    }

    fn substituted<H: Host>(
        &mut self,
        step: &Step,
        host: &mut H,
        is_exact: bool,
    ) -> Result<String, Fault> {
        let (line, mut faults) = self.with_values(&step.arguments, host, is_exact);
        faults.pop().map_or(Ok(line), Err)
    }

    fn with_values<H: Host>(
        &mut self,
        text: &str,
        sources: &mut H,
        is_exact: bool,
    ) -> (String, Vec<Fault>) {
        let mut substitution = Substitution { shell: self, sources, is_exact, faults: Vec::new() };
        let line = substitution.line(text);
        substitution.faults.sort_by_key(|fault| fault.is_fatal);
        (line, substitution.faults)
    }

    fn command<H: Host>(&mut self, step: &Step, host: &mut H) -> Result<(), Stop<H::Error>> {
        let Step { statement, name, .. } = step;
        if name.starts_with('$') {
            let (line, _) = self.with_values(&statement.text, host, false);
            let known = Program::new::<H>(&[statement.with_text(line)], false)
                .map_err(|x| Fault::fatal(x.cause, x.remedy))?;
            let Some(step) = known.steps.first().filter(|step| !step.name.starts_with('$')) else {
                return Err(Fault::fatal("the variable holds no command", "set it").into());
            };
            return self.command(step, host);
        }
        let is_exact = H::role(name) == Some(Role::Weighty)
            || ["let", "meas", "compose"].contains(&name.as_str());
        let (line, mut faults) = self.with_values(&step.arguments, host, is_exact);
        // A line of a table is still written without a value that is missing.
        let is_text = name == "echo" || step.arguments.contains("sourcepath");
        if let Some(fault) = faults.pop_if(|fault| fault.is_fatal || !is_text) {
            if name == "let" {
                self.spoil(&line, host);
            }
            return Err(fault.into());
        }
        for Fault { cause, remedy, .. } in faults {
            host.warn(statement.diagnostic(cause + "; it is left out", remedy));
        }
        let (arguments, to) = match NEVER_REDIRECTED.contains(&name.as_str()) {
            true => (line, None),
            false => words::redirected(&line),
        };
        let command = Command { name, arguments: &arguments, statement };
        let outcome = match commands::role(name) {
            Some(_) => self.built_in(command, host),
            None => host.command(self, command),
        };
        let printed = std::mem::take(&mut self.printed);
        if !printed.is_empty() || (to.is_some() && outcome.is_ok()) {
            host.print(&printed, to.as_ref())?;
        }
        outcome
    }
}
