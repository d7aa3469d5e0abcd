//! What remembers its past: lines, `delay()`, `ddt()` and `idt()`, and starts that are held.

use super::{GROUND, Kind, Known, Lowering, Path, Wire, is_unknown};
use crate::behavioural::{Law, Quantity};
use crate::equations::Drive;
use wavelax_dae::{Delay, Link};
use wavelax_netlist::{
    Analysis, Delayed, Diagnostic, Element, Line, Memory, Passive, Probe, Source,
};

/// No window is longer than a delay, so a run may hold only so many.
const MOST_DELAYS: f64 = 1e9;

impl Lowering<'_> {
    /// Each port is its impedance behind the wave `v + Z·i` that left the other port one delay ago.
    pub(super) fn line(
        &mut self,
        element: &Element,
        ports: [[Wire; 2]; 2],
        line: &Line,
    ) -> Result<(), Diagnostic> {
        let name = self.description.element_name(element);
        let leaving = [1, 2].map(|port| {
            self.add_unknown(format!("v({name}#wave{port})"), Kind::Voltage, element.scope)
        });
        for (port, &ends) in ports.iter().enumerate() {
            let (own, other) = ([leaving[port], GROUND], leaving[1 - port]);
            let label = format!("v({name}#arriving{})", port + 1);
            let arriving = self.past_of(other, label, element, line.delay)?;
            self.starts.push((
                arriving,
                line.initial[2 - 2 * port] + line.impedance * line.initial[3 - 2 * port],
            ));
            self.conductance(ends, element.multiplier / line.impedance);
            self.transfer(ends, [arriving, GROUND], -element.multiplier / line.impedance, 0.0);
            self.transfer(own, [leaving[port], GROUND], 1.0, 0.0);
            self.transfer(own, [arriving, GROUND], 1.0, 0.0);
            self.transfer(own, ends, -2.0, 0.0);
            self.links.extend(ends.map(|end| (end, leaving[port], Link::Rigid)));
        }
        Ok(())
    }

    /// Makes the result of a call an unknown, so that it is under error control.
    pub(super) fn remembered(&mut self, call: &Delayed) -> Result<(), Diagnostic> {
        let element = &self.description.elements[call.element.index()];
        let (owner, number) = (self.description.element_name(element), self.delayed.len());
        let result = match call.memory {
            Memory::Waveform(ref function) => {
                let source = Source { function: Some(function.clone()), ..Source::default() };
                // Its unit is not known, so its swing must not set the tolerance of voltages.
                self.add_source_value(call.element, &source, false)?
            }
            Memory::Delay(delay) => {
                self.delay(element, format!("{owner}#delay{number}"), call, delay)?
            }
            Memory::Filter(ref filter) => {
                self.filter(element, &format!("{owner}#filter{number}"), filter, &call.expression)?
            }
            Memory::Derivative => {
                // Like the current of a source, it may follow the slope of an input.
                let name = format!("{owner}#ddt{number}");
                let own = [self.add_unknown(name, Kind::SourceCurrent, element.scope), GROUND];
                self.conductance(own, 1.0);
                self.formula(element, own, Quantity::Charge, &call.expression, -1.0)?;
                // Its own error is not under control, so it takes the steps that SPICE would.
                self.unknowns[own[0] as usize].reads_time = true;
                own[0]
            }
            Memory::Integral(start) => {
                let name = format!("{owner}#idt{number}");
                let own = [self.add_unknown(name, Kind::InductorCurrent, element.scope), GROUND];
                self.transfer(own, own, 0.0, 1.0);
                // An integrator with limits reads itself.
                self.delayed.push(own[0]);
                self.formula(element, own, Quantity::Current, &call.expression, -1.0)?;
                self.delayed.pop();
                self.starts.push((own[0], start));
                self.hold(element, own, start, 1.0);
                own[0]
            }
        };
        self.delayed.push(result);
        Ok(())
    }

    /// Holds a capacitor or an inductor at its `ic=` in the operating point, if its dialect does.
    pub(super) fn hold_start(
        &mut self,
        element: &Element,
        passive: &Passive,
        ends: [Wire; 2],
        sign: f64,
    ) {
        let details = passive.details.as_ref().filter(|details| details.holds_ic);
        if let Some(value) = details.and_then(|details| details.ic)
            && ends.into_iter().any(is_unknown)
        {
            self.hold(element, ends, value, sign);
        }
    }

    /// Keeps the difference of `ends` at `value` in the operating point, by a flow between their
    /// equations that ends with it.
    pub(super) fn hold(&mut self, element: &Element, ends: [Wire; 2], value: f64, sign: f64) {
        if self.settings.transient().is_some_and(|run| run.uic) {
            return;
        }
        let name =
            format!("{}#hold{}", self.description.element_name(element), self.unknowns.len());
        let own = [self.add_unknown(name, Kind::SourceCurrent, element.scope), GROUND];
        self.transfer(ends, own, sign, 0.0);
        self.links.extend(ends.map(|end| (end, own[0], Link::Rigid)));
        self.paths.push((ends[0], ends[1], Path::Conductor(0.0)));
        self.behaviour(Law::Hold(value), 1.0, &own, &ends);
    }

    fn delay(
        &mut self,
        element: &Element,
        name: String,
        call: &Delayed,
        delay: f64,
    ) -> Result<Wire, Diagnostic> {
        let is_current = |probe: &Probe| match *probe {
            Probe::Delayed(call) => self
                .unknowns
                .get(self.delayed[call as usize] as usize)
                .is_some_and(|x| x.kind != Kind::Voltage),
            probe => matches!(probe, Probe::Current(_)),
        };
        let inputs = call.expression.inputs();
        let is_voltage = inputs.is_empty() || !inputs.iter().all(is_current);
        let [argument, result] = ["in", "out"].map(|end| {
            let kind = if is_voltage { Kind::Voltage } else { Kind::InductorCurrent };
            let unknown = self.add_unknown(format!("{name}{end}"), kind, element.scope);
            self.conductance([unknown, GROUND], 1.0);
            unknown
        });
        self.formula(element, [argument, GROUND], Quantity::Current, &call.expression, -1.0)?;
        let past = self.past_of(argument, name, element, delay)?;
        self.transfer([result, GROUND], [past, GROUND], -1.0, 0.0);
        Ok(result)
    }

    /// A drive that is what `source` was one delay ago.
    pub(super) fn past_of(
        &mut self,
        source: Wire,
        name: String,
        element: &Element,
        delay: f64,
    ) -> Result<Wire, Diagnostic> {
        if let Analysis::Transient(transient) = &self.settings.analysis
            && transient.stop > MOST_DELAYS * delay
        {
            let cause = format!(
                "the delay of {} is less than a billionth of the run",
                self.description.element_name(element)
            );
            return Err(self.description.diagnostic(
                element.span,
                cause,
                "leave the delay out, or shorten the run",
            ));
        }
        let known = Known {
            name: name.into(),
            drive: Drive::Derived,
            origin: None,
            is_voltage: self.unknowns[source as usize].kind == Kind::Voltage,
            is_node: false,
        };
        let drive = self.add_known(known);
        self.delays.push(Delay { drive, source, delay });
        Ok(drive)
    }
}
