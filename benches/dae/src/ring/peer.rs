//! The problem as `M·y′ = f(y)` for diffsol: its BDF solver with a sparse LU and an exact Jacobian.

use super::fibre::{self, CELLS, UNKNOWNS, WIDTH};
use super::{Outcome, sample_times};
use diffsol::matrix::sparsity::MatrixSparsity;
use diffsol::{
    ConstantOp, FaerContext, FaerSparseLU, FaerSparseMat, FaerVec, LinearOp, Matrix, NonLinearOp,
    NonLinearOpJacobian, OdeBuilder, OdeEquations, OdeEquationsRef, OdeSolverMethod, Op, Vector,
    VectorCommon,
};

type Sparse = FaerSparseMat<f64>;
type Sparsity = <Sparse as Matrix>::Sparsity;
type Values = FaerVec<f64>;

struct Fibre {
    context: FaerContext,
    thresholds: Vec<f64>,
    sparsity: Sparsity,
    /// Where each entry of each cell's Jacobian goes, cell by cell in the order of `local`.
    slots: Vec<usize>,
    /// The row and argument of the entries that can differ from zero.
    local: Vec<(usize, usize)>,
}

fn slice(values: &Values) -> &[f64] {
    values.inner().col_as_slice(0)
}

fn slice_mut(values: &mut Values) -> &mut [f64] {
    values.inner_mut().col_as_slice_mut(0)
}

fn is_algebraic(unknown: usize) -> bool {
    unknown % WIDTH == WIDTH - 1
}

impl Fibre {
    fn new() -> Result<Self, Box<dyn std::error::Error>> {
        let generic = fibre::jacobian(0.1, [0.3; 6]);
        let all = (0..WIDTH).flat_map(|row| (0..6).map(move |argument| (row, argument)));
        let local: Vec<_> = all.filter(|&(row, argument)| generic[row][argument] != 0.0).collect();
        let of_cell = |cell: usize| {
            local.iter().map(move |&(row, k)| (cell * WIDTH + row, fibre::sources(cell)[k]))
        };
        let positions: Vec<_> = (0..CELLS).flat_map(of_cell).collect();
        let sparsity = <Sparsity as MatrixSparsity<Sparse>>::try_from_indices(
            UNKNOWNS,
            UNKNOWNS,
            positions.clone(),
        )?;
        let slot = |&(row, column): &(usize, usize)| {
            sparsity.col_range(column).find(|&slot| sparsity.row_idx()[slot] == row)
        };
        Ok(Self {
            context: FaerContext::default(),
            thresholds: (0..CELLS).map(fibre::threshold).collect(),
            slots: positions.iter().filter_map(slot).collect(),
            sparsity,
            local,
        })
    }

    fn cell_jacobian(&self, cell: usize, y: &[f64]) -> [fibre::Arguments; WIDTH] {
        let mut jacobian =
            fibre::jacobian(self.thresholds[cell], fibre::sources(cell).map(|k| y[k]));
        jacobian[WIDTH - 1][WIDTH - 1] -= 1.0;
        jacobian
    }
}

/// One type plays every part: the right-hand side, the mass matrix and the starting values.
impl Op for Fibre {
    type T = f64;
    type V = Values;
    type M = Sparse;
    type C = FaerContext;

    fn context(&self) -> &FaerContext {
        &self.context
    }
    fn nstates(&self) -> usize {
        UNKNOWNS
    }
    fn nout(&self) -> usize {
        UNKNOWNS
    }
    fn nparams(&self) -> usize {
        0
    }
}

impl NonLinearOp for Fibre {
    fn call_inplace(&self, y: &Values, _: f64, out: &mut Values) {
        let y = slice(y);
        for (cell, out) in slice_mut(out).chunks_exact_mut(WIDTH).enumerate() {
            let arguments = fibre::sources(cell).map(|k| y[k]);
            out.copy_from_slice(&fibre::sides(self.thresholds[cell], arguments));
            out[WIDTH - 1] -= arguments[WIDTH - 1];
        }
    }
}

impl NonLinearOpJacobian for Fibre {
    fn jac_mul_inplace(&self, y: &Values, _: f64, direction: &Values, out: &mut Values) {
        for (cell, out) in slice_mut(out).chunks_exact_mut(WIDTH).enumerate() {
            let direction = fibre::sources(cell).map(|k| slice(direction)[k]);
            for (out, row) in out.iter_mut().zip(self.cell_jacobian(cell, slice(y))) {
                *out = row.iter().zip(direction).map(|(a, b)| a * b).sum();
            }
        }
    }

    fn jacobian_sparsity(&self) -> Option<Sparsity> {
        Some(self.sparsity.clone())
    }

    fn jacobian_inplace(&self, y: &Values, _: f64, matrix: &mut Sparse) {
        let entries = matrix.inner_mut()[0].val_mut();
        for (cell, slots) in self.slots.chunks_exact(self.local.len()).enumerate() {
            let jacobian = self.cell_jacobian(cell, slice(y));
            for (&slot, &(row, argument)) in slots.iter().zip(&self.local) {
                entries[slot] = jacobian[row][argument];
            }
        }
    }
}

impl LinearOp for Fibre {
    fn gemv_inplace(&self, x: &Values, _: f64, beta: f64, y: &mut Values) {
        for (unknown, (y, x)) in slice_mut(y).iter_mut().zip(slice(x)).enumerate() {
            *y = beta * *y + if is_algebraic(unknown) { 0.0 } else { *x };
        }
    }

    fn sparsity(&self) -> Option<Sparsity> {
        Some(<Sparsity as MatrixSparsity<Sparse>>::new_diagonal(UNKNOWNS))
    }

    fn matrix_inplace(&self, _: f64, matrix: &mut Sparse) {
        for (unknown, entry) in matrix.inner_mut()[0].val_mut().iter_mut().enumerate() {
            *entry = f64::from(!is_algebraic(unknown));
        }
    }
}

impl ConstantOp for Fibre {
    fn call_inplace(&self, _: f64, y: &mut Values) {
        slice_mut(y).copy_from_slice(&fibre::start());
    }
}

impl<'a> OdeEquationsRef<'a> for Fibre {
    type Mass = &'a Self;
    type Rhs = &'a Self;
    type Root = &'a Self;
    type Init = &'a Self;
    type Out = &'a Self;
    type Reset = &'a Self;
}

impl OdeEquations for Fibre {
    fn rhs(&self) -> &Self {
        self
    }
    fn mass(&self) -> Option<&Self> {
        Some(self)
    }
    fn init(&self) -> &Self {
        self
    }
    fn set_params(&mut self, _: &Values) {}
    fn get_params(&self, _: &mut Values) {}
}

pub fn solve(tolerance: f64) -> Result<Outcome, Box<dyn std::error::Error>> {
    let builder = OdeBuilder::<Sparse>::new().rtol(tolerance).atol([tolerance]);
    let mut problem = builder.build_from_eqn(Fibre::new()?)?;
    problem.ode_options.max_number_timesteps = usize::MAX;
    problem.ode_options.max_nonlinear_solver_failures = usize::MAX;
    let mut solver = problem.bdf::<FaerSparseLU<f64>>()?;
    let (mut samples, mut steps) = (Vec::new(), 0);
    for time in sample_times() {
        while solver.state().t < time {
            solver.step()?;
            steps += 1;
        }
        samples.extend(slice(&solver.interpolate(time)?));
    }
    Ok(Outcome { samples, work: format!("{steps} steps") })
}
