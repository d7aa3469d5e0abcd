//! Problems of the Test Set for IVP Solvers (Mazzia and others, Bari), with its reference values and
//! its ratios of absolute to relative tolerance. The benchmark in `benches/dae` uses this file too.

use super::{Ivp, Tolerance};
use std::f64::consts::PI;
use std::ops::{Add, Div, Mul, Neg, Sub};

/// What the equations are written in, so that a peer can have their exact derivatives.
pub trait Number:
    Copy
    + From<f64>
    + Neg<Output = Self>
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Add<f64, Output = Self>
    + Sub<f64, Output = Self>
    + Mul<f64, Output = Self>
    + Div<f64, Output = Self>
{
    fn value(self) -> f64;
    fn sqrt(self) -> Self;
    fn exp_m1(self) -> Self;
}

impl Number for f64 {
    fn value(self) -> f64 {
        self
    }
    fn sqrt(self) -> Self {
        self.sqrt()
    }
    fn exp_m1(self) -> Self {
        self.exp_m1()
    }
}

/// `M y′ = f(t, y)` from time 0.
pub trait Case<const N: usize>: 'static {
    const NAME: &str;
    const END: f64;
    const REFERENCE: [f64; N];
    /// The absolute tolerances over the relative one.
    const TYPICAL: [f64; N] = [1.0; N];
    /// Its digits are not counted.
    const INDEX_TWO: Option<usize> = None;

    fn start() -> [f64; N];

    fn f<T: Number>(t: f64, y: &[T]) -> [T; N];

    /// None for the identity.
    fn mass() -> Option<Vec<(usize, usize, f64)>> {
        None
    }

    fn jumps() -> Vec<f64> {
        Vec::new()
    }

    fn ivp() -> Ivp {
        let plain = Ivp::new(N, Self::f::<f64>).jumps(Self::jumps()).index_two(Self::INDEX_TWO);
        Self::mass().into_iter().fold(plain, Ivp::mass)
    }

    fn tolerance(relative: f64) -> Tolerance {
        Tolerance::each([relative], Self::TYPICAL.map(|typical| typical * relative))
    }

    /// The Test Set's mixed error at the end, whose logarithm is minus the correct digits.
    fn error(found: &[f64]) -> f64 {
        let error = |k: usize| {
            (found[k] - Self::REFERENCE[k]).abs() / (Self::TYPICAL[k] + Self::REFERENCE[k].abs())
        };
        (0..N).filter(|&k| Some(k) != Self::INDEX_TWO).map(error).max_by(f64::total_cmp).unwrap()
    }
}

fn first_of_the_diagonal(count: usize) -> Option<Vec<(usize, usize, f64)>> {
    Some((0..count).map(|k| (k, k, 1.0)).collect())
}

pub struct Robertson;

impl Case<3> for Robertson {
    const NAME: &str = "Robertson";
    const END: f64 = 1e11;
    const REFERENCE: [f64; 3] = [0.2083340149701255e-7, 0.8333360770334713e-13, 0.999999979166505];
    const TYPICAL: [f64; 3] = [1e-4; 3];

    fn start() -> [f64; 3] {
        [1.0, 0.0, 0.0]
    }

    fn f<T: Number>(_: f64, y: &[T]) -> [T; 3] {
        let (first, second) = (y[0] * 0.04 - y[1] * y[2] * 1e4, y[1] * y[1] * 3e7);
        [-first, first - second, second]
    }
}

/// The same, with the conservation of mass as the last equation.
pub struct RobertsonDae;

impl Case<3> for RobertsonDae {
    const NAME: &str = "Robertson, DAE";
    const END: f64 = Robertson::END;
    const REFERENCE: [f64; 3] = Robertson::REFERENCE;
    const TYPICAL: [f64; 3] = Robertson::TYPICAL;

    fn start() -> [f64; 3] {
        Robertson::start()
    }

    fn f<T: Number>(t: f64, y: &[T]) -> [T; 3] {
        let [first, second, _] = Robertson::f(t, y);
        [first, second, y[0] + y[1] + y[2] - 1.0]
    }

    fn mass() -> Option<Vec<(usize, usize, f64)>> {
        first_of_the_diagonal(2)
    }
}

pub struct Hires;

impl Case<8> for Hires {
    const NAME: &str = "HIRES";
    const END: f64 = 321.8122;
    const REFERENCE: [f64; 8] = [
        0.7371312573325668e-3,
        0.1442485726316185e-3,
        0.5888729740967575e-4,
        0.1175651343283149e-2,
        0.2386356198831331e-2,
        0.6238968252742796e-2,
        0.2849998395185769e-2,
        0.2850001604814231e-2,
    ];

    fn start() -> [f64; 8] {
        [1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0057]
    }

    fn f<T: Number>(_: f64, y: &[T]) -> [T; 8] {
        let binding = y[5] * y[7] * 280.0;
        [
            y[0] * -1.71 + y[1] * 0.43 + y[2] * 8.32 + 0.0007,
            y[0] * 1.71 - y[1] * 8.75,
            y[2] * -10.03 + y[3] * 0.43 + y[4] * 0.035,
            y[1] * 8.32 + y[2] * 1.71 - y[3] * 1.12,
            y[4] * -1.745 + (y[5] + y[6]) * 0.43,
            (y[3] + y[6]) * 0.69 + y[4] * 1.71 - y[5] * 0.43 - binding,
            binding - y[6] * 1.81,
            y[6] * 1.81 - binding,
        ]
    }
}

pub struct VanDerPol;

impl Case<2> for VanDerPol {
    const NAME: &str = "Van der Pol";
    const END: f64 = 2.0;
    const REFERENCE: [f64; 2] = [1.706167732170483, -0.8928097010247975];

    fn start() -> [f64; 2] {
        [2.0, 0.0]
    }

    fn f<T: Number>(_: f64, y: &[T]) -> [T; 2] {
        [y[1], ((y[0] * y[0] - 1.0) * y[1] + y[0]) * -1e6]
    }
}

pub struct Oregonator;

impl Case<3> for Oregonator {
    const NAME: &str = "Oregonator";
    const END: f64 = 360.0;
    const REFERENCE: [f64; 3] = [1.000814870318523, 1228.178521549917, 132.0554942846706];

    fn start() -> [f64; 3] {
        [1.0, 2.0, 3.0]
    }

    fn f<T: Number>(_: f64, y: &[T]) -> [T; 3] {
        [
            (y[1] + y[0] - y[0] * (y[0] * 8.375e-6 + y[1])) * 77.27,
            (y[2] - (y[0] + 1.0) * y[1]) / 77.27,
            (y[0] - y[2]) * 0.161,
        ]
    }
}

pub struct AkzoNobel;

impl Case<6> for AkzoNobel {
    const NAME: &str = "Akzo Nobel";
    const END: f64 = 180.0;
    const REFERENCE: [f64; 6] = [
        0.1150794920661702,
        0.1203831471567715e-2,
        0.1611562887407974,
        0.3656156421249283e-3,
        0.1708010885264404e-1,
        0.4873531310307455e-2,
    ];

    fn start() -> [f64; 6] {
        [0.444, 0.00123, 0.0, 0.007, 0.0, 115.83 * 0.444 * 0.007]
    }

    fn f<T: Number>(_: f64, y: &[T]) -> [T; 6] {
        let (square, root) = (y[0] * y[0], y[1].sqrt());
        let r1 = square * square * root * 18.7;
        let r2 = y[2] * y[3] * 0.58;
        let r3 = y[0] * y[4] * (0.58 / 34.4);
        let r4 = y[0] * y[3] * y[3] * 0.09;
        let r5 = y[5] * y[5] * root * 0.42;
        [
            r2 - r1 * 2.0 - r3 - r4,
            (y[1] - 0.9 / 737.0) * -3.3 - (r1 + r5) * 0.5 - r4,
            r1 - r2 + r3,
            r3 - r2 - r4 * 2.0,
            r2 - r3 + r5,
            y[0] * y[3] * 115.83 - y[5],
        ]
    }

    fn mass() -> Option<Vec<(usize, usize, f64)>> {
        first_of_the_diagonal(5)
    }
}

/// In its node voltages, so that the mass matrix is singular with no row of zeros.
pub struct Amplifier;

impl Case<8> for Amplifier {
    const NAME: &str = "transistor amplifier";
    const END: f64 = 0.2;
    const REFERENCE: [f64; 8] = [
        -0.5562145012262709e-2,
        3.006522471903042,
        2.849958788608128,
        2.926422536206241,
        2.704617865010554,
        2.761837778393145,
        4.770927631616772,
        1.236995868091548,
    ];

    fn start() -> [f64; 8] {
        [0.0, 3.0, 3.0, 6.0, 3.0, 3.0, 6.0, 0.0]
    }

    fn f<T: Number>(t: f64, v: &[T]) -> [T; 8] {
        const LOAD: f64 = 9000.0;
        let [first, second] = [v[1] - v[2], v[4] - v[5]].map(|bias| (bias / 0.026).exp_m1() * 1e-6);
        let leaving = [
            (v[0] - 0.1 * (200.0 * PI * t).sin()) / 1000.0,
            (v[1] * 2.0 - 6.0) / LOAD + first * 0.01,
            v[2] / LOAD - first,
            (v[3] - 6.0) / LOAD + first * 0.99,
            (v[4] * 2.0 - 6.0) / LOAD + second * 0.01,
            v[5] / LOAD - second,
            (v[6] - 6.0) / LOAD + second * 0.99,
            v[7] / LOAD,
        ];
        leaving.map(T::neg)
    }

    fn mass() -> Option<Vec<(usize, usize, f64)>> {
        let floating = [(0, 1e-6), (3, 3e-6), (6, 5e-6)]
            .map(|(k, c)| [(k, k, c), (k, k + 1, -c), (k + 1, k, -c), (k + 1, k + 1, c)]);
        Some([floating.as_flattened(), &[(2, 2, 2e-6), (5, 5, 4e-6)]].concat())
    }
}

pub struct RingModulator;

impl Case<15> for RingModulator {
    const NAME: &str = "ring modulator";
    const END: f64 = 1e-3;
    const REFERENCE: [f64; 15] = [
        -0.2339057358486745e-1,
        -0.7367485485540825e-2,
        0.2582956709291169,
        -0.406446572128345,
        -0.4039455665149794,
        0.2607966765422943,
        0.1106761861269975,
        0.2939904342435596e-6,
        -0.2840029933642329e-7,
        0.7267198267264553e-3,
        0.792948719696084e-3,
        -0.7255283495698965e-3,
        -0.7941401968526521e-3,
        0.7088495416976114e-4,
        0.239005907523657e-4,
    ];

    fn start() -> [f64; 15] {
        [0.0; 15]
    }

    fn f<T: Number>(t: f64, y: &[T]) -> [T; 15] {
        let (u, i) = y.split_at(7);
        let middle = u[6] + 2.0 * (2e4 * PI * t).sin();
        let across = [
            u[2] - u[4] - middle,
            u[5] - u[3] - middle,
            u[3] + u[4] + middle,
            middle - u[2] - u[5],
        ];
        let [a, b, c, d] = across.map(|bias| (bias * 17.7493332).exp_m1() * 40.67286402e-9);
        let winding = |voltage: T, current: T| (voltage - current * 17.3) / 5e-4;
        [
            (i[0] + (i[3] - i[2]) * 0.5 + i[6] - u[0] / 25e3) / 1.6e-8,
            (i[1] + (i[5] - i[4]) * 0.5 + i[7] - u[1] / 25e3) / 1.6e-8,
            (i[2] - a + d) / 2e-12,
            (b - c - i[3]) / 2e-12,
            (i[4] + a - c) / 2e-12,
            (d - b - i[5]) / 2e-12,
            (a + b - c - d - u[6] / 50.0) / 1e-8,
            u[0] / -4.45,
            u[1] / -4.45,
            winding(u[0] * 0.5 - u[2], i[2]),
            winding(u[3] - u[0] * 0.5, i[3]),
            winding(u[1] * 0.5 - u[4], i[4]),
            winding(u[5] - u[1] * 0.5, i[5]),
            (u[0] + i[6] * (50.0 + 36.3) - 0.5 * (2e3 * PI * t).sin()) / -2e-3,
            (u[1] + i[7] * (600.0 + 36.3)) / -2e-3,
        ]
    }
}

/// A trapezoid of height 1 and its slope. It rises from `corners[0]`, and repeats after `corners[3]`.
fn pulse(t: f64, corners: [f64; 4]) -> [f64; 2] {
    let (t, [rise, high, fall, period]) = (t % corners[3], corners);
    match corners.partition_point(|&corner| corner <= t) {
        0 => [0.0; 2],
        1 => [t - rise, 1.0].map(|x| x / (high - rise)),
        2 => [1.0, 0.0],
        _ => [period - t, -1.0].map(|x| x / (period - fall)),
    }
}

/// Three transistors with series resistances and junctions, as `C(y) y′ = i(t, y)`.
pub struct Nand;

impl Nand {
    /// The 14 nodes are followed by these.
    const GROUND: usize = 14;
    const SUPPLY: usize = 15;
    const BULK: usize = 16;
    const INPUTS: [usize; 2] = [17, 18];
    /// The outer source, drain and gate of each transistor, and its first inner node. Those are the
    /// source, the drain and the bulk at each.
    const TRANSISTORS: [[usize; 4]; 3] = [
        [4, Self::SUPPLY, 4, 0],
        [9, 4, Self::INPUTS[0], 5],
        [Self::GROUND, 9, Self::INPUTS[1], 10],
    ];

    /// The voltages of all nodes, and the slopes of the given ones.
    fn nodes<T: Number>(t: f64, y: &[T]) -> ([T; 19], [f64; 19]) {
        let [a, b] = [[5.0, 10.0, 15.0, 20.0], [15.0, 20.0, 35.0, 40.0]].map(|at| pulse(t, at));
        let (given, mut slopes) = ([0.0, 5.0, -2.5, 5.0 * a[0], 5.0 * b[0]], [0.0; 19]);
        slopes[17..].copy_from_slice(&[5.0 * a[1], 5.0 * b[1]]);
        (std::array::from_fn(|k| if k < 14 { y[k] } else { given[k - 14].into() }), slopes)
    }

    /// Shichman and Hodges's current from the higher end of a channel to the lower one.
    fn channel<T: Number>([is_load, is_reversed]: [bool; 2], across: T, gate: T, bulk: T) -> T {
        let [threshold, body, phi, beta]: [f64; 4] =
            if is_load { [-2.43, 0.2, 1.28, 5.35e-4] } else { [0.2, 0.035, 1.01, 1.748e-3] };
        // The reference values are those of drivers that conduct a tenth as well backwards.
        let beta = if is_reversed && !is_load { 0.1 * beta } else { beta };
        let drive = gate - ((-bulk + phi).sqrt() - phi.sqrt()) * body - threshold;
        let used = if across.value() < drive.value() { across } else { drive };
        let current = used * (drive * 2.0 - used) * (across * 0.02 + 1.0) * beta;
        if drive.value() > 0.0 { current } else { 0.0.into() }
    }

    /// What flows into each node through anything but a capacitor.
    fn currents<T: Number>(v: &[T; 19]) -> [T; 19] {
        let mut into = [T::from(0.0); 19];
        let mut flow = |from: usize, to: usize, current: T| {
            (into[from], into[to]) = (into[from] - current, into[to] + current);
        };
        for [outer_source, outer_drain, gate, first] in Self::TRANSISTORS {
            let sides = [(first, outer_source), (first + 1, outer_drain)];
            for (inner, outer) in sides {
                let (bulk, bias) = (inner + 2, v[inner + 2] - v[outer]);
                flow(inner, outer, (v[inner] - v[outer]) / 4.0);
                flow(bulk, Self::BULK, (v[bulk] - v[Self::BULK]) / 10.0);
                if bias.value() <= 0.0 {
                    flow(bulk, outer, (bias / 25.85).exp_m1() * 1e-14);
                }
            }
            let lower = usize::from(v[first + 1].value() < v[first].value());
            let ((low, outer), (high, _)) = (sides[lower], sides[1 - lower]);
            let (across, bulk) = (v[high] - v[low], v[low + 2] - v[outer]);
            flow(
                high,
                low,
                Self::channel([first == 0, lower == 1], across, v[gate] - v[low], bulk),
            );
        }
        into
    }

    /// Shows each capacitor's nodes and value.
    fn capacitors<T: Number>(v: &[T; 19], mut visit: impl FnMut(usize, usize, T)) {
        for [outer_source, outer_drain, gate, first] in Self::TRANSISTORS {
            for (inner, outer) in [(first, outer_source), (first + 1, outer_drain)] {
                let share = (v[inner + 2] - v[outer]) / 0.87;
                let is_reverse = share.value() <= 0.0;
                let factor = if is_reverse {
                    T::from(1.0) / (-share + 1.0).sqrt()
                } else {
                    share * 0.5 + 1.0
                };
                visit(inner, gate, 0.6e-4.into());
                visit(inner + 2, outer, factor * 2.4e-5);
            }
        }
        [4, 9].into_iter().for_each(|node| visit(node, Self::GROUND, 0.5e-4.into()));
    }
}

impl Case<14> for Nand {
    const NAME: &str = "NAND gate";
    const END: f64 = 80.0;
    const REFERENCE: [f64; 14] = [
        4.971088699385777,
        4.999752103929311,
        -2.499998781491227,
        -2.499999999999975,
        4.970837023296724,
        -0.2091214032073855,
        4.970593243278363,
        -2.500077409198803,
        -2.499998781491227,
        -0.20902895838781,
        -0.2399999999966269e-3,
        -0.2091214032073855,
        -2.499999999999991,
        -2.500077409198803,
    ];

    fn start() -> [f64; 14] {
        [5.0, 5.0, -2.5, -2.5, 5.0, 3.62385, 5.0, -2.5, -2.5, 3.62385, 0.0, 3.62385, -2.5, -2.5]
    }

    /// `C⁻¹ i`, for solvers whose mass matrix must be constant. C is positive definite.
    fn f<T: Number>(t: f64, y: &[T]) -> [T; 14] {
        let (v, slopes) = Self::nodes(t, y);
        let (mut x, mut c) = (Self::currents(&v), [[T::from(0.0); 19]; 19]);
        Self::capacitors(&v, |a, b, value| {
            for (own, other) in [(a, b), (b, a)] {
                (c[own][own], c[own][other]) = (c[own][own] + value, c[own][other] - value);
                x[own] = x[own] + value * slopes[other];
            }
        });
        for (pivot, row) in (0..14).flat_map(|pivot| (0..14).map(move |row| (pivot, row))) {
            if row != pivot && c[row][pivot].value() != 0.0 {
                let factor = c[row][pivot] / c[pivot][pivot];
                (pivot..14).for_each(|k| c[row][k] = c[row][k] - factor * c[pivot][k]);
                x[row] = x[row] - factor * x[pivot];
            }
        }
        std::array::from_fn(|k| x[k] / c[k][k])
    }

    fn jumps() -> Vec<f64> {
        (1..=16).map(|k| 5.0 * f64::from(k)).collect()
    }

    fn ivp() -> Ivp {
        let residual = |t: f64, y: &[f64], rates: &[f64]| -> [f64; 14] {
            let (v, mut slopes) = Self::nodes(t, y);
            slopes[..14].copy_from_slice(rates);
            let mut into = Self::currents(&v);
            Self::capacitors(&v, |a, b, value| {
                let current = value * (slopes[a] - slopes[b]);
                (into[a], into[b]) = (into[a] - current, into[b] + current);
            });
            std::array::from_fn(|k| into[k])
        };
        Ivp::implicit(14, residual).jumps(Self::jumps())
    }
}

/// Five charges, the voltages of gate, source and drain, and the current of the gate's source.
pub struct ChargePump;

impl ChargePump {
    const CORNERS: [f64; 4] = [50e-9, 60e-9, 110e-9, 120e-9];

    /// The charge of the gate, and that of source or drain, which are equal.
    fn charges<T: Number>(gate: T, ends: [T; 2]) -> [T; 2] {
        let (threshold, body, phi) = (0.2, 0.035, 1.01f64);
        let [low, high] = if ends[0].value() < ends[1].value() { ends } else { [ends[1], ends[0]] };
        let above_flat_band = gate - (threshold - body * phi.sqrt() - phi);
        let depletion = (low + phi).sqrt() * body;
        let [near, far] = [low, high].map(|end| above_flat_band - end - depletion - phi);
        let per_oxide = if above_flat_band.value() <= 0.0 {
            [above_flat_band, 0.0.into()]
        } else if near.value() > 0.0 {
            let far = if far.value() > 0.0 { far } else { 0.0.into() };
            let channel = (near + far - near * far / (near + far)) / 3.0;
            [channel * 2.0 + depletion, -channel]
        } else {
            [((above_flat_band + 0.25 * body * body).sqrt() - 0.5 * body) * body, 0.0.into()]
        };
        per_oxide.map(|charge| charge * 4e-12)
    }
}

impl Case<9> for ChargePump {
    const NAME: &str = "charge pump";
    const END: f64 = 1200e-9;
    const REFERENCE: [f64; 9] =
        [0.1262800429876759e-12, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.1522556868155777e-3];
    const TYPICAL: [f64; 9] = [1e-6, 1e-6, 1e-6, 1e-6, 1e-6, 1.0, 1.0, 1.0, 1.0];
    const INDEX_TWO: Option<usize> = Some(8);

    fn start() -> [f64; 9] {
        std::array::from_fn(|k| if k == 0 { Self::charges(0.0, [0.0; 2])[0] } else { 0.0 })
    }

    fn f<T: Number>(t: f64, y: &[T]) -> [T; 9] {
        let [gate, end] = Self::charges(y[5], [y[6], y[7]]);
        [
            -y[8],
            0.0.into(),
            0.0.into(),
            -y[5] + 20.0 * pulse(t, Self::CORNERS)[0],
            y[0] - gate,
            y[1] - y[6] * 1.6e-12,
            y[2] - end,
            y[3] - y[7] * 0.4e-12,
            y[4] - end,
        ]
    }

    fn mass() -> Option<Vec<(usize, usize, f64)>> {
        Some(vec![(0, 0, 1.0), (1, 1, 1.0), (1, 2, 1.0), (2, 3, 1.0), (2, 4, 1.0)])
    }

    fn jumps() -> Vec<f64> {
        (0..10).flat_map(|k| Self::CORNERS.map(|corner| corner + 120e-9 * f64::from(k))).collect()
    }
}
