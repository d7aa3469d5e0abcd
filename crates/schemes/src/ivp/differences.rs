//! Sparse Jacobians by differences. Columns that share no row get one colour, and are found by one
//! call together (Curtis, Powell and Reid).
//!
//! No one step suits an argument that is far below its typical size: a short one is lost in the
//! rounding of a row's other terms, and a long one misses the curvature. Such a column is found with
//! both, and each of its entries takes what is better for it.

use crate::error::{Error, Result};
use crate::function::{FORWARD_STEP, Function, SMALL};

/// A row's rounding, as a share of its terms.
const NOISE: f64 = 4.0 * f64::EPSILON;
/// Where a kink may be near, the short step is at most this share of a safe one.
const NARROW: f64 = 1e-4;
const SHORT: usize = 0;
const LONG: usize = 1;

pub(super) struct Differences {
    /// Rows and columns, by column.
    pub positions: Vec<(u32, u32)>,
    /// The result, by position.
    pub slopes: Vec<f64>,
    /// The first position of each column, and then their number.
    starts: Vec<usize>,
    colours: Vec<Vec<usize>>,
    long_slopes: Vec<f64>,
    /// By column: the short and the long step. A step of zero is not taken.
    steps: Vec<[f64; 2]>,
    /// By column: whether the short step was cut for fear of a kink.
    is_narrow: Vec<bool>,
    moved: Vec<f64>,
    value: Vec<f64>,
    nearby: Vec<f64>,
    noise: Vec<f64>,
}

impl Differences {
    pub fn new([rows, columns]: [usize; 2], mut positions: Vec<(u32, u32)>) -> Self {
        positions.sort_unstable_by_key(|&(row, column)| (column, row));
        positions.dedup();
        let start = |column| positions.partition_point(|position| (position.1 as usize) < column);
        let starts: Vec<usize> = (0..=columns).map(start).collect();
        Self {
            colours: colours(rows, &positions, &starts),
            slopes: vec![0.0; positions.len()],
            long_slopes: vec![0.0; positions.len()],
            steps: vec![[0.0; 2]; columns],
            is_narrow: vec![false; columns],
            moved: vec![0.0; columns],
            value: vec![0.0; rows],
            nearby: vec![0.0; rows],
            noise: vec![0.0; rows],
            positions,
            starts,
        }
    }

    /// Finds the slopes at `arguments`. `sizes` gives a column's typical size, and one that is safe
    /// from rounding even if that is far too small. Where steps in time `are_minute`, a kink is the likely
    /// cause, and the short step must not reach across it.
    pub fn estimate(
        &mut self,
        f: &Function,
        time: f64,
        arguments: &[f64],
        are_minute: bool,
        sizes: impl Fn(usize) -> [f64; 2],
    ) -> Result<()> {
        f.call(time, arguments, &mut self.value)?;
        self.moved.copy_from_slice(arguments);
        for (column, (steps, &argument)) in self.steps.iter_mut().zip(arguments).enumerate() {
            let [typical, safe] = sizes(column);
            let size = argument.abs().max(typical);
            let is_small = argument.abs() < SMALL * safe;
            let long = if is_small || are_minute { safe.max(2.0 * size) } else { 0.0 };
            let short = if are_minute { size.min(NARROW * safe.max(size)) } else { size };
            self.is_narrow[column] = short < size;
            // Away from zero, where many domains end.
            let unit = if argument < 0.0 { -FORWARD_STEP } else { FORWARD_STEP };
            *steps = [unit * short, unit * long];
        }
        for colour in 0..self.colours.len() {
            match self.sample(f, time, arguments, colour, SHORT) {
                Err(Error::NotFinite { .. }) => {
                    self.change_steps(colour, |steps| steps.map(|step| -step));
                    self.sample(f, time, arguments, colour, SHORT)?;
                }
                result => result?,
            }
            self.require_listed()?;
            if self.colours[colour].iter().any(|&column| self.steps[column][LONG] != 0.0) {
                match self.sample(f, time, arguments, colour, LONG) {
                    Err(Error::NotFinite { .. }) => self.change_steps(colour, |[x, _]| [x, 0.0]),
                    result => result?,
                }
            }
        }
        self.combine(arguments);
        Ok(())
    }

    fn change_steps(&mut self, colour: usize, change: impl Fn([f64; 2]) -> [f64; 2]) {
        for &column in &self.colours[colour] {
            self.steps[column] = change(self.steps[column]);
        }
    }

    /// Takes one kind of step in the columns of a colour. The rows that they explain are put back.
    fn sample(
        &mut self,
        f: &Function,
        time: f64,
        arguments: &[f64],
        colour: usize,
        kind: usize,
    ) -> Result<()> {
        let Self { positions, starts, steps, moved, value, nearby, .. } = self;
        let columns = &self.colours[colour];
        for &column in columns {
            moved[column] = arguments[column] + steps[column][kind];
            steps[column][kind] = moved[column] - arguments[column];
        }
        let result = f.call(time, moved, nearby);
        let slopes = if kind == SHORT { &mut self.slopes } else { &mut self.long_slopes };
        for &column in columns {
            moved[column] = arguments[column];
            let per_step = steps[column][kind].recip();
            for slot in starts[column]..starts[column + 1] {
                let row = positions[slot].0 as usize;
                slopes[slot] = (nearby[row] - value[row]) * per_step;
                nearby[row] = value[row];
            }
        }
        result
    }

    /// Fails if the last sample moved a row that it should not have.
    fn require_listed(&self) -> Result<()> {
        match self.nearby.iter().zip(&self.value).position(|(new, old)| new != old) {
            Some(row) => Err(Error::Invalid(format!(
                "equation {row} reads an unknown that its sparsity does not list"
            ))),
            None => Ok(()),
        }
    }

    fn combine(&mut self, arguments: &[f64]) {
        let Self { positions, slopes, long_slopes, steps, is_narrow, noise, value, .. } = self;
        noise.iter_mut().zip(&*value).for_each(|(noise, value)| *noise = NOISE * value.abs());
        for (&(row, column), slope) in positions.iter().zip(&*slopes) {
            noise[row as usize] += NOISE * (slope * arguments[column as usize]).abs();
        }
        for ((&(row, column), slope), &far) in positions.iter().zip(slopes).zip(&*long_slopes) {
            let [short, long] = steps[column as usize];
            if long == 0.0 {
                continue;
            }
            let is_lost = *slope == 0.0 && !is_narrow[column as usize];
            if is_lost || ((far - *slope) * short).abs() <= noise[row as usize] {
                *slope = far;
                continue;
            }
            // The curvature counts unless it is more than a power of the argument would have.
            let bias = (far - *slope) * short / (long - short);
            let reach = arguments[column as usize].abs() + short.abs();
            if bias.abs() * reach <= 2.0 * (*slope * short).abs() {
                *slope -= bias;
            }
        }
    }
}

/// Gives each column in turn the first colour that none of its rows has yet.
fn colours(rows: usize, positions: &[(u32, u32)], starts: &[usize]) -> Vec<Vec<usize>> {
    let columns = starts.len() - 1;
    if positions.len() == rows * columns {
        return (0..columns).map(|column| vec![column]).collect();
    }
    let mut colours: Vec<Vec<usize>> = Vec::new();
    let mut of_rows: Vec<Vec<u32>> = vec![Vec::new(); rows];
    // By colour: the last column that may not have it.
    let mut barred = vec![usize::MAX; columns];
    for column in 0..columns {
        let rows = || positions[starts[column]..starts[column + 1]].iter().map(|x| x.0 as usize);
        rows().flat_map(|row| &of_rows[row]).for_each(|&colour| barred[colour as usize] = column);
        let colour = barred.iter().take_while(|&&last| last == column).count();
        colours.resize_with(colours.len().max(colour + 1), Vec::new);
        colours[colour].push(column);
        rows().for_each(|row| of_rows[row].push(colour as u32));
    }
    colours
}
