//! The commands that need neither a circuit nor a file.

use crate::spectrum::Named;
use crate::vector::length;
use crate::{Command, Fault, Host, Plot, Role, Shell, Sources, Stop, Vector, words};
use num_complex::Complex64;
use std::collections::HashMap;
use std::fmt::Write;
use wavelax_netlist::Quantity;

pub(crate) fn role(name: &str) -> Option<Role> {
    match name {
        "set" | "setcs" | "unset" | "echo" | "define" | "undefine" | "strcmp" | "quit" | "exit"
        | "destroy" | "remzerovec" | "shift" => Some(Role::Plain),
        "let" | "unlet" | "compose" | "setplot" | "setscale" | "settype" | "display"
        | "linearize" | "fft" | "fourier" => Some(Role::Reading),
        _ => None,
    }
}

impl Shell {
    pub(crate) fn built_in<H: Host>(
        &mut self,
        command: Command<'_>,
        host: &mut H,
    ) -> Result<(), Stop<H::Error>> {
        let Command { name, arguments, statement } = command;
        let lower = arguments.to_lowercase();
        let list = words::split(&lower);
        match (name, &list[..]) {
            ("set" | "setcs", []) => self.printed = self.variables.listing(),
            ("set" | "setcs", _) => {
                for name in self.variables.set(arguments)? {
                    self.follow(&name)?;
                    host.variable_changed(self, &name, statement);
                }
            }
            ("unset", names) => {
                for name in names {
                    self.variables.put(name, None);
                    host.variable_changed(self, name, statement);
                }
            }
            ("shift", _) => {
                let name = list.first().copied().unwrap_or("argv");
                let count = list.get(1).map_or(Ok(1.0), |count| self.number(count, host))? as usize;
                let rest = self
                    .variables
                    .get(name)
                    .map(|words| words.iter().skip(count).cloned().collect());
                self.variables.put(name, rest);
            }
            ("echo", _) => {
                let words = words::split(arguments);
                let (words, end) =
                    words.strip_prefix(&["-n"]).map_or((&words[..], "\n"), |rest| (rest, ""));
                self.printed =
                    words.iter().map(|word| words::unquoted(word)).collect::<Vec<_>>().join(" ")
                        + end;
            }
            ("strcmp", &[name, _, _]) => {
                let texts: Vec<_> =
                    words::split(arguments).into_iter().map(words::unquoted).collect();
                self.variables.put(name, Some(vec![(texts[1].cmp(&texts[2]) as i32).to_string()]));
            }
            ("strcmp", _) => Err(Fault::usage("strcmp variable text text"))?,
            ("quit" | "exit", _) => {
                return Err(Stop::Quit(
                    list.first().and_then(|code| code.parse().ok()).unwrap_or(0),
                ));
            }
            ("define", _) => self.define(arguments)?,
            ("undefine", names) => {
                self.definitions.retain(|key, _| !names.iter().any(|x| *x == "*" || *x == key.0))
            }
            ("let" | "display", []) | ("display", _) => self.display(),
            ("let", _) => {
                self.assign(&lower, host).inspect_err(|_| self.spoil(&lower, host))?;
                self.derivation(&lower)
                    .into_iter()
                    .for_each(|(name, value)| host.derived(name, value));
            }
            ("unlet", names) => names.iter().for_each(|name| self.remove(name)),
            ("compose", _) => self.compose(&lower, host)?,
            ("setplot", []) => {
                for (name, plot) in self.plots.iter().rev() {
                    let mark = if name == self.plots.current_name() { "Current" } else { "" };
                    let _ = writeln!(
                        self.printed,
                        "{mark:<8}{name}\t{} ({})",
                        plot.title, plot.heading
                    );
                }
            }
            ("setplot", [plot, ..]) => self.select(plot)?,
            ("destroy", []) if self.plots.current_name() == "const" => {}
            ("destroy", []) => {
                let current = self.plots.current_name().to_owned();
                self.plots.destroy(&current)?;
            }
            ("destroy", names) => names.iter().try_for_each(|name| self.plots.destroy(name))?,
            ("setscale", &[scale]) => self.plots.current_mut().scale = Some(self.key(scale)?),
            ("setscale", &[name, scale]) => {
                let scale = self.evaluate(scale, host)?.real;
                self.existing(name)?.scale = Some(scale);
            }
            ("settype", [unit, names @ ..]) => {
                names.iter().try_for_each(|name| {
                    self.existing(name).map(|x| x.unit = Quantity::named(unit))
                })?;
            }
            ("setscale" | "settype", _) => Err(Fault::usage(&format!("{name} … vector")))?,
            ("linearize", _) => {
                let (first, rest) = words::first(&lower);
                let points = first
                    .strip_prefix("np=")
                    .map(|points| self.number(points, host))
                    .transpose()?;
                let vectors =
                    self.vectors(if points.is_some() { rest } else { &lower }, command, host)?;
                self.linearize(vectors, points)?;
            }
            ("fft", _) => {
                self.vectors(&lower, command, host).and_then(|vectors| self.fft(vectors))?
            }
            ("fourier", _) => {
                let (frequency, rest) = words::first(&lower);
                let (frequency, vectors) =
                    (self.number(&frequency, host)?, self.vectors(rest, command, host)?);
                self.fourier(frequency, vectors)?;
            }
            _ => self.plots.current_mut().vectors.retain(|_, vector| !vector.is_empty()),
        }
        Ok(())
    }

    /// The vectors of a list, or all for an empty one. One that has no value is left out, with a warning.
    pub fn vectors<H: Host>(
        &mut self,
        list: &str,
        command: Command<'_>,
        host: &mut H,
    ) -> Result<Named, Fault> {
        let mut found = Vec::new();
        for (name, value) in self.evaluate_list(if list.is_empty() { "all" } else { list }, host) {
            match value {
                Ok(vector) => found.push((name, vector)),
                Err(fault) if fault.is_fatal => return Err(fault),
                Err(Fault { cause, remedy, .. }) => {
                    host.warn(
                        command
                            .statement
                            .diagnostic(format!("`{name}` is left out: {cause}"), remedy),
                    );
                }
            }
        }
        if found.is_empty() {
            return Err(Fault::new(
                "there is no result here",
                "put it after an analysis, and name its vectors",
            ));
        }
        Ok(found)
    }

    /// The variables that stand for the current plot.
    fn follow(&mut self, name: &str) -> Result<(), Fault> {
        let value = self.variables.get(name).unwrap_or_default().join(" ");
        match name {
            "curplot" => return self.select(&value.to_lowercase()),
            "curplotname" => self.plots.current_mut().heading = value,
            "curplottitle" => self.plots.current_mut().title = value,
            _ => {}
        }
        Ok(())
    }

    fn select(&mut self, name: &str) -> Result<(), Fault> {
        match name {
            "new" => self.plots.push("unknown", Plot::new("Anonymous", "unknown")),
            _ => self.plots.select(name),
        }
    }

    fn key(&self, name: &str) -> Result<String, Fault> {
        self.plots.current().key(name).ok_or_else(|| no_vector(name))
    }

    fn existing(&mut self, name: &str) -> Result<&mut Vector, Fault> {
        let (plot, rest) = self.plots.home(name);
        plot.key(rest).and_then(|key| plot.vectors.get_mut(&key)).ok_or_else(|| no_vector(name))
    }

    fn remove(&mut self, name: &str) {
        let (plot, name) = self.plots.home(name);
        plot.key(name).iter().for_each(|key| plot.remove(key));
    }

    fn store(&mut self, name: &str, vector: Vector) -> Result<(), Fault> {
        self.plots.make_room(vector.len())?;
        let (plot, name) = self.plots.home(name);
        plot.insert(name, vector);
        Ok(())
    }

    /// `let name = expression`, or `let name[index] = expression`.
    fn assign(&mut self, text: &str, sources: &mut dyn Sources) -> Result<(), Fault> {
        let usage = || Fault::usage("let name = expression");
        let (target, expression) =
            words::assignment(text).filter(|x| !x.0.is_empty()).ok_or_else(usage)?;
        let value = self.evaluate(expression, sources)?;
        self.put(target, value, sources)
    }

    /// The name and the value that a `let` has made, if that is one number from measurements.
    fn derivation<'a>(&mut self, text: &'a str) -> Option<(&'a str, f64)> {
        let ((name, expression), plot) = (words::assignment(text)?, self.plots.current_mut());
        let mut operands = expression.split(|c: char| !c.is_alphanumeric() && c != '_');
        let value = plot.vectors.get(name)?.scalar().ok().filter(|value| value.is_finite())?;
        operands
            .any(|word| plot.measured.contains(word))
            .then(|| plot.measured.insert(name.into()))?;
        Some((name, value))
    }

    fn put(&mut self, target: &str, value: Vector, sources: &mut dyn Sources) -> Result<(), Fault> {
        let Some((name, range)) = indexed(target) else {
            return self.store(&words::unquoted(target), value);
        };
        let (first, last) = range.split_once([',', ':']).unwrap_or((range, range));
        let (first, last) = (self.number(first, sources)?, self.number(last, sources)?);
        let vector = self.existing(name)?;
        let (first, last) = (vector.position(first.min(last))?, vector.position(first.max(last))?);
        if value.len() != 1 && value.len() != last - first + 1 {
            let cause = format!("{} values cannot replace {}", value.len(), last - first + 1);
            return Err(Fault::new(cause, "give one, or one for each"));
        }
        vector.replace(first, last, &value);
        Ok(())
    }

    /// After a `let` that failed, the earlier value must not pass for the new one.
    pub(crate) fn spoil(&mut self, assignment: &str, sources: &mut dyn Sources) {
        match words::assignment(&assignment.to_lowercase()) {
            Some((target, _)) if indexed(target).is_some() => {
                drop(self.put(target, f64::NAN.into(), sources))
            }
            Some((target, _)) => {
                let (plot, name) = self.plots.home(target);
                plot.remove(name);
            }
            None => {}
        }
    }

    /// `compose name values …`, or `compose name start=… stop=… step=…` and its kin.
    fn compose(&mut self, text: &str, sources: &mut dyn Sources) -> Result<(), Fault> {
        let (name, rest) = words::first(text);
        if let Some(list) = rest.strip_prefix("values") {
            let mut values = Vec::<Complex64>::new();
            let mut is_complex = false;
            for word in words::split(list) {
                let part = self.evaluate(word, sources)?;
                length((values.len() + part.len()) as f64)?;
                is_complex |= part.is_complex();
                values.extend(part.elements());
            }
            let vector: Vector = values.into_iter().collect();
            return self.store(
                &name,
                Vector { imaginary: vector.imaginary.filter(|_| is_complex), ..vector },
            );
        }
        let usage = || {
            Fault::usage(
                "compose name start=… stop=… step=…`, or with lin, log, dec or oct; or `compose name values …",
            )
        };
        let (words, mut given) = (
            words::split_by(rest, |c, depth| depth == 0 && (c == '=' || c.is_whitespace())),
            HashMap::new(),
        );
        for pair in words.chunks(2) {
            given.insert(pair[0], self.number(pair.get(1).ok_or_else(usage)?, sources)?);
        }
        let get = |name: &str| given.get(name).copied();
        let side = |sign: f64| Some(get("center").or(get("mean"))? + sign * get("span")? / 2.0);
        let (start, stop) = (get("start").or(side(-1.0)), get("stop").or(side(1.0)));
        let steps = |count: f64| {
            length((count + 1e-9).floor() + 1.0).map(|count| (0..count).map(|k| k as f64))
        };
        let per = |name, base: f64| get(name).map(|points| base.powf(points.recip()));
        let values: Vector = if let Some(count) = get("gauss").or(get("unif")) {
            let (function, spread) = match get("gauss") {
                Some(_) => ("sgauss", get("sd").unwrap_or(1.0)),
                None => ("sunif", get("span").unwrap_or(1.0) / 2.0),
            };
            let mean = get("mean").or(get("center")).unwrap_or(if function == "sunif" {
                0.5
            } else {
                0.0
            });
            self.evaluate(
                &format!("{mean:e} + {spread:e} * {function}(vector({count:e}))"),
                sources,
            )?
        } else {
            let ratio = per("dec", 10.0).or(per("oct", 2.0));
            match (start, stop, get("step"), get("lin"), ratio, get("log")) {
                (Some(start), Some(stop), _, _, Some(ratio), _) => {
                    steps((stop / start).log(ratio))?.map(|k| start * ratio.powf(k)).collect()
                }
                (Some(start), Some(stop), _, _, _, Some(count)) => steps(count - 1.0)?
                    .map(|k| start * (stop / start).powf(k / (count - 1.0).max(1.0)))
                    .collect(),
                (Some(start), Some(stop), None, Some(count), ..) => steps(count - 1.0)?
                    .map(|k| start + (stop - start) * k / (count - 1.0).max(1.0))
                    .collect(),
                (Some(start), Some(stop), step, ..) => {
                    let step = step.unwrap_or(1.0).copysign(stop - start);
                    steps((stop - start) / step)?.map(|k| start + k * step).collect()
                }
                (Some(start), None, Some(step), Some(count), ..) => {
                    steps(count - 1.0)?.map(|k| start + k * step).collect()
                }
                (None, Some(stop), Some(step), Some(count), ..) => {
                    steps(count - 1.0)?.map(|k| stop - (count - 1.0 - k) * step).collect()
                }
                _ => return Err(usage()),
            }
        };
        self.store(&name, values)
    }

    fn display(&mut self) {
        let (plot, out) = (self.plots.current(), &mut self.printed);
        let _ = writeln!(
            out,
            "Title: {}\nName: {} ({})\n",
            plot.title,
            self.plots.current_name(),
            plot.heading
        );
        for (name, vector) in plot.listed() {
            let kind = if vector.is_complex() { "complex" } else { "real" };
            let mark = if plot.scale.as_deref() == Some(name) { " [default scale]" } else { "" };
            let _ = writeln!(
                out,
                "    {name:<20}: {}, {kind}, {} long{mark}",
                vector.unit.name(),
                vector.len()
            );
        }
    }
}

/// The two parts of `name[range]`.
fn indexed(target: &str) -> Option<(&str, &str)> {
    target.strip_suffix(']')?.split_once('[').filter(|_| !target.starts_with('@'))
}

fn no_vector(name: &str) -> Fault {
    Fault::new(format!("there is no vector `{name}`"), "`display` lists them")
}
