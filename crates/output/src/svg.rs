//! A picture of some curves, for `hardcopy`.

use crate::number::append;

const SIZE: [f64; 2] = [800.0, 500.0];
/// The ends of the x axis and of the y axis, in pixels.
const FRAME: [[f64; 2]; 2] = [[80.0, 780.0], [450.0, 40.0]];
const COLOURS: [&str; 6] = ["#1f77b4", "#d62728", "#2ca02c", "#9467bd", "#ff7f0e", "#17becf"];

/// One axis of a [`Chart`].
#[derive(Clone, Debug, Default)]
pub struct Axis {
    /// What is written beside it.
    pub label: String,
    /// Its ends, if they are not to follow the curves.
    pub limits: Option<[f64; 2]>,
    /// Whether it is logarithmic.
    pub is_logarithmic: bool,
}

/// Curves in one frame.
#[derive(Clone, Debug, Default)]
pub struct Chart {
    /// What is written above it.
    pub title: String,
    /// That of x, and that of y.
    pub axes: [Axis; 2],
    /// Each with its name.
    pub curves: Vec<(String, Vec<[f64; 2]>)>,
}

impl Axis {
    fn place(&self, value: f64) -> f64 {
        if self.is_logarithmic { value.log10() } else { value }
    }
}

/// Round numbers between `low` and `high`.
fn ticks([low, high]: [f64; 2], least_step: f64) -> impl Iterator<Item = f64> {
    let decade = 10f64.powf(((high - low) / 8.0).log10().floor());
    let step = [1.0, 2.0, 5.0].into_iter().find(|x| (high - low) / (x * decade) <= 8.0);
    let step = (step.unwrap_or(10.0) * decade).max(least_step);
    (0..10)
        .map(move |k| ((low / step).ceil() + f64::from(k)) * step)
        .filter(move |&tick| tick <= high)
}

fn text(svg: &mut String, [x, y]: [f64; 2], attributes: &str, text: &str) {
    let text = text.replace('&', "&amp;").replace('<', "&lt;").replace(char::is_control, " ");
    append(svg, format_args!("<text x=\"{x:.1}\" y=\"{y:.1}\" {attributes}>{text}</text>\n"));
}

impl Chart {
    fn range(&self, which: usize) -> [f64; 2] {
        let axis = &self.axes[which];
        let of_curves = self.curves.iter().flat_map(|curve| &curve.1).map(|point| point[which]);
        let values = axis.limits.map_or_else(|| of_curves.collect(), Vec::from);
        let places =
            values.iter().map(|&value| axis.place(value)).filter(|place| place.is_finite());
        match places.fold([f64::MAX, f64::MIN], |[low, high], x| [low.min(x), high.max(x)]) {
            [low, high] if low < high => [low, high],
            [low, high] if low == high => [low - 1.0, high + 1.0],
            _ => [0.0, 1.0],
        }
    }

    /// The whole SVG file.
    pub fn to_svg(&self) -> String {
        let ([width, height], [[left, right], [bottom, top]]) = (SIZE, FRAME);
        let ranges = [self.range(0), self.range(1)];
        let pixel = |which: usize, place: f64| {
            let ([low, high], [first, last]) = (ranges[which], FRAME[which]);
            first + (last - first) * (place - low) / (high - low)
        };
        let frame = format!(
            "x=\"{left}\" y=\"{top}\" width=\"{}\" height=\"{}\"",
            right - left,
            bottom - top
        );
        let mut svg = format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" viewBox=\"0 0 {width} {height}\" font-family=\"sans-serif\" font-size=\"12\">\n\
             <rect width=\"{width}\" height=\"{height}\" fill=\"white\"/>\n\
             <clipPath id=\"frame\"><rect {frame}/></clipPath>\n<rect {frame} fill=\"none\" stroke=\"black\"/>\n"
        );
        let (middle, end) = ("text-anchor=\"middle\"", "text-anchor=\"end\"");
        for (which, axis) in self.axes.iter().enumerate() {
            for tick in ticks(ranges[which], axis.is_logarithmic.into()) {
                let (at, value) =
                    (pixel(which, tick), if axis.is_logarithmic { 10f64.powf(tick) } else { tick });
                let (line, place, anchor) = match which {
                    0 => (format!("M{at:.1} {top}V{bottom}"), [at, bottom + 16.0], middle),
                    _ => (format!("M{left} {at:.1}H{right}"), [left - 6.0, at + 4.0], end),
                };
                append(&mut svg, format_args!("<path d=\"{line}\" stroke=\"#ddd\"/>\n"));
                text(&mut svg, place, anchor, &format!("{:?}", value as f32 + 0.0));
            }
        }
        text(&mut svg, [width / 2.0, 22.0], middle, &self.title);
        text(&mut svg, [width / 2.0, height - 12.0], middle, &self.axes[0].label);
        text(&mut svg, [8.0, top - 8.0], "", &self.axes[1].label);
        for ((row, (name, points)), colour) in (1..).zip(&self.curves).zip(COLOURS.iter().cycle()) {
            let pixels =
                points.iter().map(|point| [0, 1].map(|k| pixel(k, self.axes[k].place(point[k]))));
            let shown =
                pixels.filter(|[x, y]| (x + y).is_finite()).map(|[x, y]| format!("{x:.1},{y:.1}"));
            let mut points: Vec<_> = shown.collect();
            points.dedup();
            let style = format!("fill=\"none\" stroke=\"{colour}\" clip-path=\"url(#frame)\"");
            append(&mut svg, format_args!("<polyline {style} points=\"{}\"/>\n", points.join(" ")));
            text(
                &mut svg,
                [right - 8.0, top + 16.0 * f64::from(row)],
                &format!("{end} fill=\"{colour}\""),
                name,
            );
        }
        svg + "</svg>\n"
    }
}
